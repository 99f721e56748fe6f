/** The caller's mistake. Every other failure of an admin route is a 503. */
export class BadRequest extends Error {
  constructor(
    message: string,
    readonly status = 400,
  ) {
    super(message);
  }
}
