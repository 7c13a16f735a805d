// Ordinary calls, as a page would make them. The arguments are a service's URL and its token.
import { EventSourceParserStream } from "eventsource-parser/stream";
import createClient from "openapi-fetch";
import type { components, paths } from "./node_modules/.cache/koopmand.js";

declare const process: { argv: string[] };

type Schemas = components["schemas"];

const [baseUrl, token] = process.argv.slice(2);
const headers = { Authorization: `Bearer ${token}` };
const client = createClient<paths>({ baseUrl, headers });

function must<T>({ data, error }: { data?: T; error?: Schemas["Problem"] }): T {
  if (data === undefined) throw new Error(error?.detail);
  return data;
}

function expect(holds: boolean, what: string): void {
  if (!holds) throw new Error(`expected ${what}`);
}

async function firstProgress(id: string): Promise<Schemas["ProgressEvent"] | undefined> {
  const response = await fetch(`${baseUrl}/v1/sessions/${id}/events`, { headers });
  if (!response.ok || !response.body) throw new Error(await response.text());
  for await (const { event, data } of response.body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream())) {
    if (event === "progress") return JSON.parse(data);
  }
}

async function driveAFleet(): Promise<void> {
  const { id } = must(await client.POST("/v1/sessions", { body: { scenario: "ring-3", control: { margin: 0.2 } } }));
  const params = { path: { id } };
  must(await client.POST("/v1/sessions/{id}/identify", { params }));
  must(await client.POST("/v1/sessions/{id}/step", { params, body: { input: [1, 0, 0, 0, 0, 0] } }));
  must(await client.PUT("/v1/sessions/{id}/plant", { params, body: { gain: 0.8, robots: [0] } }));
  const { summary } = must(await client.POST("/v1/sessions/{id}/run", { params, body: { until_settled: true } }));
  expect(summary.settled, "the fleet to settle");

  const history = must(await client.GET("/v1/sessions/{id}/history", { params }));
  const states: number[][] = history.states;
  expect(states.length === summary.steps + 2, "a state for each step");
  const query = { format: "csv" } as const;
  const table: string = must(await client.GET("/v1/sessions/{id}/history", { params: { ...params, query }, parseAs: "text" }));
  expect(table.includes("x_0"), "a table");
  // @ts-expect-error The answer is typed, so a field cannot be taken for something else.
  expect(history.steps.toFixed === undefined, "a list");

  expect((await firstProgress(id))?.settled === true, "an event");
  must(await client.POST("/v1/sessions/{id}/validate", { params, body: { trials: 1 } }));
  must(await client.GET("/v1/sessions/{id}/drive", { params }));
  must(await client.GET("/v1/sessions/{id}/theta", { params }));
  must(await client.POST("/v1/sessions/{id}/reset", { params, body: {} }));
  must(await client.POST("/v1/sessions/{id}/tick", { params, body: { state: states[0] } }));
  must(await client.GET("/v1/sessions"));
}

async function steerAPlant(): Promise<void> {
  const log = await (await fetch(`${baseUrl}/assets/monday.csv`)).text();
  const csv = { body: log, bodySerializer: (text: unknown) => text, headers: { "Content-Type": "text/csv" } };
  const { columns } = must(await client.POST("/v1/columns", csv));
  const query = { states: columns[1].name, inputs: columns[2].name };
  const { id } = must(await client.POST("/v1/fit", { params: { query }, ...csv }));
  const body = { state: [1], reference: [2], input_bounds: [0, 3] };
  const tick = must(await client.POST("/v1/sessions/{id}/tick", { params: { path: { id } }, body }));
  expect(tick.input[0] > 1, "the pump to fill the tank");
  must(await client.POST("/v1/sessions", { body: { kind: "system", states: ["y"], model: { features: { kind: "rbf" } } } }));
}

await driveAFleet();
await steerAPlant();
