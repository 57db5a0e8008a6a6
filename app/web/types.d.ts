// The API's shapes, for checking the page. The browser never loads this file.

import type { components, paths } from "../../.ci/web/schema";

type Schemas = components["schemas"];
type Blanked<P> = P extends `${infer A}{${string}}${infer B}` ? `${A}{}${Blanked<B>}` : P;
type Routes = { [P in keyof paths as P extends `/v1${infer Rest}` ? Blanked<Rest> : never]: paths[P] };
type Json<T> = T extends { content: { "application/json": infer Body } } ? Body : null;
type Loose<T> = { [K in keyof T]?: T[K] | null };

declare global {
  type Method = "get" | "post" | "put" | "patch" | "delete";
  type Route<M extends Method> = {
    [R in keyof Routes]: Routes[R][M] extends { responses: object } ? R : never;
  }[keyof Routes];
  type Reply<M extends Method, R extends keyof Routes> = Routes[R][M] extends { responses: infer All }
    ? Json<All[keyof All & (200 | 201 | 202 | 204)]>
    : never;
  type Asked<M extends Method, R extends keyof Routes> = Routes[R][M] extends {
    parameters: { query?: infer Query };
    requestBody?: infer Body;
  }
    ? {
        query?: Loose<NonNullable<Query>>;
        json?: Json<NonNullable<Body>>;
        body?: BodyInit;
        once?: string;
        signal?: AbortSignal;
      }
    : never;

  type Job = Schemas["Job"];
  type Finished = Job & { [K in "summary" | "fields" | "solver"]: NonNullable<Job[K]> };
  type Registry = Schemas["Registry"];
  type Preview = Schemas["Preview"];
  type Sync = Schemas["Sync"];
  type Dataset = Schemas["Dataset"];
  type Options = Schemas["Options"];
  type Field = Schemas["Field"];
  type Profile = Schemas["Profile"];
  type Explained = Schemas["ExplainedProfile"];
  type Key = { source: string; id: string };
  type Pair = Schemas["Pair"];
  type Question = Schemas["Question"];
  type Shown = Schemas["ShownRecord"];
  type Decision = Schemas["StoredDecision"];
  type Change = Schemas["Change"] & Partial<Schemas["FeedChange"]>;
  type AuditState = Schemas["AuditState"];
  type Reading = NonNullable<Asked<"post", "/datasets">["query"]>;
  type Filters = NonNullable<Asked<"get", "/jobs/{}/profiles">["query"]>;
  type Wanted = NonNullable<Asked<"get", "/jobs/{}/download">["query"]>;

  /** A job's result or a registry, for the screens that serve both. */
  type Listing = {
    root: "/jobs/{}" | "/registries/{}";
    id: string;
    page: string;
    sources: string[];
    fields: Field[];
    repeats: boolean;
    merge: Registry["merge"];
  };
  /** One file that a result can give. `wanted` is its download's query, and `about` is shown once it is chosen. */
  type Answer = { title: string; rows: number; wanted: () => Wanted; about: unknown };
  /** What a screen is given. `show` puts up something to look at until it has returned. */
  type Visit = { parts: string[]; query: URLSearchParams; signal: AbortSignal; show: (...content: unknown[]) => void };
}
