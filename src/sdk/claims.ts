/** What an access token says. */
export interface Claims {
  index: number;
  /** Empty if the account has none. */
  email: string;
  username: string;
  type: 'normal' | 'alpha' | 'beta' | 'gamma';
  admin: boolean;
  mod: boolean;
  iat: number;
  exp: number;
  /** Absent, like `sid`, from a token that auth-server 1.8 issued. */
  sub?: string;
  sid?: string;
  /** The site's own roles. Absent when there are none. */
  roles?: string[];
  /** What the player calls themself, if they have said. It is not unique. */
  displayName?: string;
  /** Present only for a guest. */
  guest?: boolean;
}

/** The claims of a token whose signature and issuer have been checked. */
export interface VerifiedClaims extends Claims {
  iss: 'auth';
}
