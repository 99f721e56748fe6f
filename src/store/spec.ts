export interface RedisSpec {
  readonly kind: 'redis';
  /** `redis[s]://` or `redis[s]+sentinel://`. It may hold a password, so it is never shown. */
  readonly url: string;
  /** Asked of the server where it is unset. */
  readonly cluster?: boolean;
  readonly caFile?: string;
  readonly prefix: string;
}

/** Plain data, so that a worker thread can open the same store. */
export type StoreSpec = { readonly kind: 'memory' } | { readonly kind: 'file'; readonly directory: string } | RedisSpec;
