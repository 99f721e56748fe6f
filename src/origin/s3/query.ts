/** Whether a query asks a bucket for other bytes than the current object's. Our credentials are not lent for that. */
export const asksForOtherBytes = (query: string): boolean =>
  query !== '' && [...new URLSearchParams(query).keys()].some((name) => name === 'versionId' || name === 'partNumber');
