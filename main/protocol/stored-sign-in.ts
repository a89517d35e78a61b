/** A sign-in of mcp-remote's, as `remote` hands it to the gateway. */
export interface StoredSignIn {
  accessToken: string;
  refreshToken?: string;
  expiresAt?: number;
  scope?: string;
  issuer?: string;
  client?: { id: string; secret?: string; method: string };
}
