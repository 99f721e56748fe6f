/** One request that a browser sent. */
export interface RecordedLoad {
  /** From the site's root, with its query, as it was sent. */
  readonly path: string;
  readonly status: number;
  /** Of the decoded body. */
  readonly size?: number;
}

export interface RecordedPage {
  readonly path: string;
  /** All that a browser with an empty cache fetched, the page first. */
  readonly arrival: readonly RecordedLoad[];
  /** What a reader of other pages fetched after a click on a link to it. Unset where no link was clicked. */
  readonly click?: readonly RecordedLoad[];
  /** The paths that it links to once its scripts have run. */
  readonly links?: readonly string[];
}
