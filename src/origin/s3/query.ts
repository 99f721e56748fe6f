/** Whether a query asks a bucket for other bytes than the current object's. Our credentials are not lent for that. */
export const asksForOtherBytes = (query: string): boolean =>
  query !== '' && /(?:^|&)(?:versionId|partNumber)=/.test(query);
