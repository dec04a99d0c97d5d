import type { Request } from 'express';
import type { Client } from '../context.js';
import { normalAddress } from '../limits/addresses.js';

export function clientOf(req: Request): Client {
  return {
    address: normalAddress(req.ip ?? '') ?? normalAddress(req.socket.remoteAddress ?? '') ?? null,
    device: req.headers['user-agent']?.replace(/\p{Cc}/gu, ' ').slice(0, 255) || null,
  };
}
