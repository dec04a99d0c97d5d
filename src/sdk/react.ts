'use client';
import {
  createContext,
  createElement,
  useContext,
  useEffect,
  useMemo,
  useState,
  useSyncExternalStore,
  type Context,
  type ReactElement,
  type ReactNode,
} from 'react';
import { createClient, type PosternError, type Claims, type Client, type ClientOptions } from './client.js';

export interface Auth extends Pick<Client, 'setAccessToken' | 'tokenFetch' | 'tokenCallback' | 'getPayload'> {
  /** '' when logged out. */
  accessToken: string;
  user: Claims | null;
  /** True until it is known whether anyone is logged in, and always on the server. */
  loading: boolean;
  /** Why it is still loading, while it goes on trying: Postern is down, or this origin is not in its WEB_ORIGIN. */
  error?: PosternError;
  client: Client;
}

export type TokenProviderProps = (ClientOptions | { client: Client }) & {
  children?: ReactNode;
  /** Shown in place of the children while `loading`, for pages that would take "no token yet" for "logged out". */
  fallback?: ReactNode;
};

export const TokenContext: Context<Auth> = createContext(undefined as unknown as Auth);

/** Not knowing is not the same as being logged out, so this asks until it has an answer. */
function keepRestoring(client: Client, onError: (error: PosternError) => void): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let stopped = false;
  const attempt = (wait: number): void =>
    void client.restore().catch((error: PosternError) => {
      if (stopped) return;
      onError(error);
      timer = setTimeout(attempt, wait, Math.min(wait * 2, 8000));
    });
  attempt(500);
  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}

export function TokenProvider(props: TokenProviderProps): ReactElement {
  const { client: given, url = '', storage } = props as Partial<ClientOptions & { client: Client }>;
  // Making a client starts nothing, so StrictMode and the server may make as many as they like.
  const client = useMemo(() => given ?? createClient({ url, storage }), [given, url, storage]);
  const token = useSyncExternalStore(client.onChange, client.getAccessToken, () => undefined);

  const [failure, setFailure] = useState<PosternError>();
  const error = token === undefined ? failure : undefined;
  useEffect(() => keepRestoring(client, setFailure), [client]);
  useEffect(() => (given ? undefined : client.close), [client, given]);

  // Apps from the MERN-template log out through tokenFetch, and count on it to send the cookie.
  const tokenFetch = useMemo<Client['tokenFetch']>(
    () => (input, init) => {
      const isLogout = /\/auth\/logout$/.test(input instanceof Request ? input.url : String(input));
      return client.tokenFetch(input, isLogout ? { credentials: 'include', ...init } : init);
    },
    [client],
  );

  const value = useMemo((): Auth => {
    const { setAccessToken, tokenCallback, getPayload } = client;
    const state = { accessToken: token ?? '', user: token ? getPayload() : null, loading: token === undefined };
    return { ...state, error, client, setAccessToken, tokenFetch, tokenCallback, getPayload };
  }, [client, token, error, tokenFetch]);
  return createElement(
    TokenContext.Provider,
    { value },
    value.loading && 'fallback' in props ? props.fallback : props.children,
  );
}

export function useAuth(): Auth {
  const auth = useContext(TokenContext) as Auth | undefined;
  if (!auth) throw new Error('useAuth needs a TokenProvider above it');
  return auth;
}

export default TokenProvider;
