// The controller's REST API. The token is kept for this tab only.

const READ_TIMEOUT_MS = 15000;
const SLOW_TIMEOUT_MS = 120000;

/** `status` is 0 if nothing answered. `record` is the error's body, which for a 409 is the refusal. */
export class ApiError extends Error {
  constructor(status, record) {
    super(record.detail);
    Object.assign(this, { status, record });
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = (token) => sessionStorage.setItem("token", token);
export const connectionPath = (id) => `connections/${encodeURIComponent(id)}`;

export const get = (path) => call("GET", path, undefined, path === "layout" ? SLOW_TIMEOUT_MS : READ_TIMEOUT_MS);

export async function call(method, path, body, timeoutMs = SLOW_TIMEOUT_MS) {
  const headers = { "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem("token")}`;
  let response, record;
  try {
    const signal = AbortSignal.timeout(timeoutMs);
    response = await fetch(`v1/${path}`, { method, headers, body: JSON.stringify(body), signal });
    record = response.status === 204 ? null : await response.json();
  } catch {
    throw new ApiError(0, { detail: "The controller did not answer." });
  }
  if (!response.ok) throw new ApiError(response.status, record);
  return record;
}
