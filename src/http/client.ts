import type { Request } from 'express';
import type { Client, Context } from '../base/context.js';
import { normalAddress } from '../names/network.js';

export function clientOf(req: Request): Client {
  return {
    address: normalAddress(req.ip ?? '') ?? normalAddress(req.socket.remoteAddress ?? '') ?? null,
    device: req.headers['user-agent']?.replace(/\p{Cc}/gu, ' ').slice(0, 255) || null,
  };
}

export function warnOfUntrustedProxy({ settings, log }: Context): (req: Request) => void {
  let silent = settings.TRUST_PROXY !== undefined || settings.LEGACY_CLIENTS;
  return ({ headers }) => {
    if (!silent && (headers['x-forwarded-for'] ?? headers['x-real-ip'] ?? headers.forwarded)) {
      silent = true;
      log.warn(
        'A forwarded header is ignored, because TRUST_PROXY is unset. Behind a proxy, set it, or all clients share one rate limit.',
      );
    }
  };
}
