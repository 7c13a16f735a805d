openapi: 3.0.3
info:
  title: koopmand
  version: "1"
  description: |
    Koopman-model identification and control of robot fleets.

    A matrix is an array of rows, one sample a row. An empty body means `{}`, and JSON is read whatever the content type says.
    An unknown field is an error, and `null` stands for an absent field. A refused request changes nothing.
    No answer holds NaN or Infinity. Units are metres and seconds.

    For N robots a state is `[x1, y1, …, xN, yN, vx1, vy1, …]` and an input is `[ax1, ay1, …]`.
    A differential robot's two inputs are its speed and turn rate, and `headings` stands beside the state. Angles are in radians.
servers:
  - url: /
security: [{}, {token: []}]
tags:
  - {name: Sessions, description: A session is one plant and the model learned of it.}
  - {name: Learning, description: Teach the model and look at it.}
  - {name: Control, description: Move the robots.}
  - {name: Service, description: The server itself.}
paths:
  /v1/sessions:
    post:
      tags: [Sessions]
      operationId: createSession
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      summary: Create a session
      description: Every field is optional. `{}` is five robots that swap across a ring.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Settings"}
            example: {scenario: published-1, seed: 7}
      responses:
        "201": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
    get:
      tags: [Sessions]
      operationId: listSessions
      summary: List sessions, oldest first
      parameters:
        - {name: limit, in: query, description: Sessions on a page., schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/SessionList"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Sessions]
      operationId: getSession
      summary: Read a session's settings and progress
      description: It does not wait for a call in progress, and shows the session as it was before that call.
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      tags: [Sessions]
      operationId: deleteSession
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      summary: Delete a session
      responses:
        "204": {description: Deleted.}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/identify:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Learning]
      operationId: identify
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
        - {$ref: "#/components/parameters/Norms"}
      summary: Excite the simulated fleet and learn from it
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/IdentifyRequest"}
            example: {steps: 400}
      responses:
        "200":
          description: The errors of every step.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/IdentifyResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/samples:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Learning]
      operationId: addSamples
      summary: Learn from your own samples
      description: All of them are learned, or none. The simulated robots do not move.
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
        - {$ref: "#/components/parameters/Columns"}
        - {$ref: "#/components/parameters/Decimal"}
        - {$ref: "#/components/parameters/Time"}
        - {$ref: "#/components/parameters/Missing"}
        - {$ref: "#/components/parameters/Norms"}
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Samples"}
            example: {states: [[0, 0, 1, 0]], inputs: [[2, 0]], next_states: [[0.0525, 0, 1.1, 0]]}
          text/csv:
            schema: {$ref: "#/components/schemas/Csv"}
          multipart/form-data:
            schema: {$ref: "#/components/schemas/Files"}
      responses:
        "200":
          description: The errors of every sample.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/SamplesResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/theta:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Learning]
      operationId: getTheta
      summary: Read the estimate Θ̂
      parameters:
        - {$ref: "#/components/parameters/Robot"}
        - {name: standard_errors, in: query, description: "Adds the standard error of each entry. Answers 409 where there are none, and says why.", schema: {type: boolean}}
        - {name: blocks, in: query, description: Adds Θ̂ by named block., schema: {type: boolean, default: false}}
      responses:
        "200":
          description: Θ̂ and the names of its rows and columns.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Theta"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/linear:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Learning]
      operationId: getLinear
      summary: Read a linear model as state-space matrices
      description: Answers 409 for other models.
      parameters:
        - {$ref: "#/components/parameters/Robot"}
      responses:
        "200":
          description: The matrices and eigenvalues.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/LinearModel"}
        default: {$ref: "#/components/responses/Problem"}
    post:
      tags: [Learning]
      operationId: linearize
      summary: Linearize a system's model at a state and an input
      description: It works for every model kind, takes in how the observables follow the state, and changes nothing.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/LinearRequest"}
            example: {state: [1], input: [0]}
      responses:
        "200":
          description: The matrices and eigenvalues. There is nothing exogenous, and the offset makes the model exact at that point.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/LinearModel"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/diagnostics:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Learning]
      operationId: getDiagnostics
      summary: Ask whether the samples were enough
      description: It looks at the samples alone. To judge the model, validate it.
      parameters:
        - {$ref: "#/components/parameters/Robot"}
      responses:
        "200":
          description: What the samples leave open.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Diagnostics"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/validate:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Learning]
      operationId: validate
      summary: Measure the model on data it has not seen
      description: It learns nothing. With a CSV body the options are query parameters.
      parameters:
        - {$ref: "#/components/parameters/Columns"}
        - {$ref: "#/components/parameters/Decimal"}
        - {$ref: "#/components/parameters/Time"}
        - {$ref: "#/components/parameters/Missing"}
        - {name: adaptive, in: query, description: As in the JSON body., schema: {type: boolean}}
        - {name: relift, in: query, description: As in the JSON body., schema: {type: boolean}}
        - {name: horizon, in: query, description: As in the JSON body., schema: {type: integer, minimum: 1}}
        - {name: series, in: query, description: As in the JSON body., schema: {type: boolean}}
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ValidateRequest"}
            example: {steps: 50, trials: 2}
          text/csv:
            schema: {$ref: "#/components/schemas/Csv"}
          multipart/form-data:
            schema: {$ref: "#/components/schemas/Files"}
      responses:
        "200":
          description: The error signals.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Validation"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/predict:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Learning]
      operationId: predict
      summary: Forecast from a start under given inputs
      description: It changes nothing.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/PredictRequest"}
            example: {steps: 5}
      responses:
        "200":
          description: The forecast.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Prediction"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/errors:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Learning]
      operationId: getErrors
      summary: Read the latest ε and ε_a, and the history of their norms
      description: Samples are counted from 0.
      parameters:
        - {$ref: "#/components/parameters/From"}
        - {$ref: "#/components/parameters/To"}
      responses:
        "200":
          description: The part of the range that is still kept.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Errors"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/step:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Control]
      operationId: step
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      summary: Apply one input of your choice
      description: No safety constraint applies to it.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/StepRequest"}
            example: {input: [1, 0, 0, 0, 0, 0, 0, 0, 0, -1]}
      responses:
        "200":
          description: The fleet after the step.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/StepResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/control:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Control]
      operationId: control
      summary: Solve the linear program, and change nothing
      description: Answers 409 until there is a model.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ControlRequest"}
            example: {}
      responses:
        "200":
          description: The best input.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ControlResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/run:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Control]
      operationId: run
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      summary: Run the closed loop
      description: If the client leaves before the end, the run is undone.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/RunRequest"}
            example: {until_settled: true}
      responses:
        "200":
          description: What happened.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/RunResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/reset:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Control]
      operationId: reset
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      summary: Place the robots anew, and keep the model
      description: The step count and the trajectory start again. With `{}` the robots return to where they were last placed.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/ResetRequest"}
            example: {scenario: random-5}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/targets:
    parameters: [{$ref: "#/components/parameters/Id"}]
    put:
      tags: [Control]
      operationId: setTargets
      summary: Move the targets, and leave the robots as they are
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/TargetsRequest"}
            example: {targets: [[0, 0], [6, 0], [0, 6], [-6, 0], [0, -6]]}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/plant:
    parameters: [{$ref: "#/components/parameters/Id"}]
    put:
      tags: [Control]
      operationId: setPlant
      summary: Give the simulated robots a fault, in mid-run
      description: Fields that are left out stay as they are. The controller is not told.
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/PlantRequest"}
            example: {rotation: 1.57, robots: [0, 3]}
      responses:
        "200": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/tick:
    parameters: [{$ref: "#/components/parameters/Id"}]
    post:
      tags: [Control]
      operationId: tick
      summary: Take one turn of a loop around your own robots or plant
      description: |
        It takes a measurement, learns from the step just made, adds that to the history, and returns the next input. Call it every `dt`.
        The first tick begins an episode, as does one with `restart` and the first after a reset or a simulated step.
        Answers 409 until there is a model; see `/identify`.
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/TickRequest"}
            example: {positions: [[7, 0], [2.2, 6.7], [-5.7, 4.1], [-5.7, -4.1], [2.2, -6.7]]}
      responses:
        "200":
          description: The input to apply until the next tick.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/TickResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/drive:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Learning]
      operationId: getDrive
      summary: Read what was learned of a robot's drive
      parameters:
        - {name: robot, in: query, description: Counted from 0., schema: {type: integer, minimum: 0, default: 0}}
      responses:
        "200":
          description: The drive.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Drive"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/history:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Control]
      operationId: getHistory
      summary: Read a fleet's trajectory since it was placed, or a system's ticks
      description: The range is in steps. The CSV has each state beside the input applied at it, so `/samples` can read it back.
      parameters:
        - {$ref: "#/components/parameters/From"}
        - {$ref: "#/components/parameters/To"}
        - {name: format, in: query, description: "The default is `json`, unless `Accept` asks for `text/csv`.", schema: {type: string, enum: [json, csv]}}
      responses:
        "200":
          description: The part of the range that is still kept.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/History"}
            text/csv:
              schema: {$ref: "#/components/schemas/HistoryCsv"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/events:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Control]
      operationId: streamEvents
      summary: Follow a session live
      description: |
        Server-sent events, each with JSON data. A call's events come when it completes.
        `session` holds a Session, at the start and when robots or targets are placed anew.
        `step` holds a Frame, and has an id to resume from.
        `progress` holds a ProgressEvent, after every change.
        `gap` says how many frames were `missed` because they had left the history; a slow reader never holds up a run.
        `deleted` ends the stream.
      parameters:
        - {name: Last-Event-ID, in: header, description: Resumes after this frame., schema: {type: integer, minimum: 0}}
        - {name: replay, in: query, description: "Without that header, starts at the oldest frame kept rather than the newest.", schema: {type: boolean}}
      responses:
        "200":
          description: The stream.
          content:
            text/event-stream:
              schema: {type: string}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/{id}/export:
    parameters: [{$ref: "#/components/parameters/Id"}]
    get:
      tags: [Sessions]
      operationId: exportSession
      summary: Download the whole session as one file
      responses:
        "200":
          description: A versioned, checksummed file with the settings, state, Θ̂, factor of P, random state and history.
          content:
            application/octet-stream:
              schema: {type: string, format: binary}
        default: {$ref: "#/components/responses/Problem"}
  /v1/sessions/import:
    post:
      tags: [Sessions]
      operationId: importSession
      summary: Create a session from an exported file
      description: It gets a new id, and continues exactly as the original would.
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
      requestBody:
        required: true
        content:
          application/octet-stream:
            schema: {type: string, format: binary}
      responses:
        "201": {$ref: "#/components/responses/Session"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/fit:
    post:
      tags: [Learning]
      operationId: fit
      summary: Choose a model for a log, and create a session that has learned it
      description: Delays, kind, feedthrough and regularization are chosen by the error of forecasts on held-out parts of the log.
      parameters:
        - {$ref: "#/components/parameters/IdempotencyKey"}
        - {name: states, in: query, required: true, description: "Their names, with commas.", schema: {type: string}, example: "y"}
        - {name: inputs, in: query, description: Likewise., schema: {type: string}, example: u}
        - {name: angles, in: query, description: The states that are angles., schema: {type: string}}
        - {name: invariant, in: query, description: "As `model.invariant`.", schema: {type: string}}
        - {name: dt, in: query, description: Resamples a timed log., schema: {type: number, format: double}}
        - {name: feedthrough, in: query, description: "As `model.feedthrough`. The default is to try both. Give false for a log made under feedback.", schema: {type: boolean}}
        - {name: name, in: query, description: The session's label., schema: {type: string}}
        - {$ref: "#/components/parameters/Columns"}
        - {$ref: "#/components/parameters/Decimal"}
        - {$ref: "#/components/parameters/Time"}
        - {$ref: "#/components/parameters/Missing"}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Samples"}
            example:
              episodes:
                - states: [[0], [1], [0.5], [2.25], [0.125], [0.0625], [1.03125], [2.515625], [1.2578125]]
                  inputs: [[1], [0], [2], [-1], [0], [1], [2], [0]]
          text/csv:
            schema: {$ref: "#/components/schemas/Csv"}
          multipart/form-data:
            schema: {$ref: "#/components/schemas/Files"}
      responses:
        "201":
          description: The session, and what was tried.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/FitResult"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/columns:
    post:
      tags: [Learning]
      operationId: listColumns
      summary: List the columns of a log, to choose its states and inputs
      description: It looks at the first 300 rows, and keeps nothing. For a table with one signal a row, it lists the signals.
      requestBody:
        required: true
        content:
          text/csv:
            schema: {$ref: "#/components/schemas/Csv"}
      responses:
        "200":
          description: The columns, in the file's order.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ColumnList"}
        default: {$ref: "#/components/responses/Problem"}
  /v1/scenarios:
    get:
      tags: [Sessions]
      operationId: listScenarios
      summary: List the built-in scenarios
      responses:
        "200":
          description: The scenarios. `ring-N` and `random-N` exist for any N as well.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/ScenarioList"}
        default: {$ref: "#/components/responses/Problem"}
  /healthz:
    get:
      tags: [Service]
      operationId: health
      security: []
      summary: Whether the process is alive
      responses:
        "200": {$ref: "#/components/responses/Health"}
        default: {$ref: "#/components/responses/Problem"}
  /readyz:
    get:
      tags: [Service]
      operationId: ready
      security: []
      summary: Whether the server takes work
      responses:
        "200": {$ref: "#/components/responses/Health"}
        default: {$ref: "#/components/responses/Problem"}
  /metrics:
    get:
      tags: [Service]
      operationId: metrics
      summary: Prometheus metrics
      responses:
        "200":
          description: The text exposition format.
          content:
            text/plain:
              schema: {type: string}
        default: {$ref: "#/components/responses/Problem"}
  /openapi.yaml:
    get:
      tags: [Service]
      operationId: openapi
      security: []
      summary: This document
      responses:
        "200":
          description: OpenAPI 3.0.
          content:
            application/yaml:
              schema: {}
        default: {$ref: "#/components/responses/Problem"}
  /:
    get:
      tags: [Service]
      operationId: dashboard
      security: []
      summary: The dashboard
      responses:
        "200":
          description: A static file.
          content:
            "text/html":
              schema: {}
        default: {$ref: "#/components/responses/Problem"}
  /docs:
    get:
      tags: [Service]
      operationId: reference
      security: []
      summary: This document, to browse
      responses:
        "200":
          description: A static file.
          content:
            "text/html":
              schema: {}
        default: {$ref: "#/components/responses/Problem"}
  /assets/{file}:
    get:
      tags: [Service]
      operationId: asset
      security: []
      summary: The scripts and styles of those pages
      parameters:
        - {name: file, in: path, required: true, description: Its name., schema: {type: string}}
      responses:
        "200":
          description: A static file.
          content:
            "*/*":
              schema: {}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed where the server was started with one.}
  parameters:
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: A fresh UUID makes the call safe to retry. It is applied once, and a retry gets the first answer, marked `Idempotent-Replayed`.
      schema: {type: string, maxLength: 255}
    Id: {name: id, in: path, required: true, description: The session's id., schema: {type: string, format: uuid}}
    Robot:
      name: robot
      in: query
      description: Whose Θ̂, counted from 0, where each robot has its own.
      schema: {type: integer, minimum: 0, default: 0}
    Columns:
      name: columns
      in: query
      description: For CSV, the headers that differ from the session's names, as `name:header` pairs, `name:2` by position from 1, or `name:file:header` among several files. `episode` can be mapped too.
      schema: {type: string}
      example: "y:level,u:pump voltage"
    Decimal: {name: decimal, in: query, description: "For CSV, the decimal mark, where the file leaves it open.", schema: {type: string, enum: [point, comma]}}
    Time: {name: time, in: query, description: "The header or position of the clock, perhaps with a unit as in `tick[ms]`, or `none`. By default it is a column named as clocks are.", schema: {type: string}}
    Missing:
      name: missing
      in: query
      description: With `skip`, a missing value ends an episode, and a cut-off last line is dropped. The default is to refuse the log.
      schema: {type: string, enum: [refuse, skip]}
    Norms: {name: norms, in: query, description: "With false the answer's two lists of norms are empty, which is quicker.", schema: {type: boolean}}
    From: {name: from, in: query, description: The first entry wanted. The default is the oldest kept., schema: {type: integer, minimum: 0}}
    To: {name: to, in: query, description: The entry after the last one wanted. The default is the end., schema: {type: integer, minimum: 0}}
  responses:
    Session:
      description: The session, with every effective setting.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Session"}
    Health:
      description: It is.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Health"}
    Problem:
      description: |
        An RFC 9457 problem. 400 is a malformed request, 401 a missing token, 403 a foreign web page,
        404 an unknown session or route, 409 a call that does not suit the session's
        state, 413 a body too large, 422 an invalid value, and 429 or 503 a full or busy server.
      content:
        application/problem+json:
          schema: {$ref: "#/components/schemas/Problem"}
  schemas:
    Vector:
      description: A list of numbers.
      x-go-type-skip-optional-pointer: true
      type: array
      items: {type: number, format: double}
    Matrix:
      description: A list of rows.
      x-go-type-skip-optional-pointer: true
      type: array
      items: {$ref: "#/components/schemas/Vector"}
    Names:
      description: A list of distinct names.
      x-go-type-skip-optional-pointer: true
      type: array
      items: {type: string}
    Csv:
      description: A header and one sample a row. Columns are matched by name, and a change in the `episode` column starts a new episode.
      type: string
      example: "u,y\n1,0\n0,0.5\n0,0.25\n"
    Files:
      description: Several logs, under any field names. Those with the same columns are episodes, and those with different ones are merged on time.
      type: object
      additionalProperties: {type: string, format: binary, x-go-type: string}
    Ranges:
      description: "One `[low, high]` for all entries alike, or a row of two for each."
      x-go-type: Rows
      x-go-type-skip-optional-pointer: true
      anyOf: [{$ref: "#/components/schemas/Vector"}, {$ref: "#/components/schemas/Matrix"}]
    Problem:
      description: Why a request was refused.
      type: object
      required: [type, title, status, detail]
      properties:
        type: {type: string, example: "about:blank"}
        title: {type: string, example: Unprocessable Entity}
        status: {type: integer, example: 422}
        detail: {type: string, description: "The field, what was expected and what came.", example: "input: expected 10 numbers, got 2"}
    Health:
      description: The answer of a health check.
      type: object
      required: [status, version]
      properties:
        status: {type: string, example: ok}
        version: {type: string}

    Settings:
      description: What a session is. A profile only supplies defaults.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/SessionKind"}
        name: {type: string, maxLength: 200, description: A label of your choice.}
        seed: {type: integer, format: int64, description: Seeds all that is random. The default is 1.}
        profile: {$ref: "#/components/schemas/Profile"}
        scenario: {type: string, description: "A built-in scenario, `ring-N` or `random-N`. Give this or `robots`.", example: ring-5}
        robots: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Robot"}}
        arena_radius: {type: number, format: double, description: "Of a round arena. The default is 11, or what `ring-N` or `random-N` needs."}
        arena: {$ref: "#/components/schemas/Arena"}
        obstacles: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Obstacle"}}
        robot_radius:
          type: number
          format: double
          description: The default is 2, or the scenario's, or the largest `radius` where every robot has one.
        cruise_speed: {type: number, format: double, description: "The speed at which robots travel. The default follows from their radius, the arena and the input bounds."}
        settle_distance: {type: number, format: double, description: How near its target a robot must be to count as there. The default is 0.1.}
        dt: {type: number, format: double, description: "The time step. A fleet's default is 0.05. A system has none, and with one its timed logs are resampled."}
        input_bounds:
          description: The lower and upper bound of every acceleration, which differential robots keep to as well. The default is `[-4, 3]`.
          type: array
          items: {type: number, format: double}
        plant: {$ref: "#/components/schemas/PlantSettings"}
        utility: {$ref: "#/components/schemas/UtilitySettings"}
        model: {$ref: "#/components/schemas/ModelSettings"}
        estimator: {$ref: "#/components/schemas/EstimatorSettings"}
        control: {$ref: "#/components/schemas/ControlSettings"}
        states: {$ref: "#/components/schemas/Names"}
        inputs: {$ref: "#/components/schemas/Names"}
        regressors: {$ref: "#/components/schemas/Names"}
        outputs: {$ref: "#/components/schemas/Names"}
        history_bytes:
          type: integer
          description: Room for the trajectory, beyond which the oldest steps go. The error norms get a quarter as much again. The default is 8 MiB.
    SessionKind:
      description: |
        `fleet`, the default, is simulated robots. `system` is your own plant, known by its data: name its `states` and `inputs`.
        `regression` is the bare estimator: name its `regressors` and `outputs`.
      type: string
      enum: [fleet, system, regression]
    Profile:
      description: "`standard`, the default, brings robots to their targets. `published` is Tao and Zhao's recipe to the letter, and does not."
      type: string
      enum: [standard, published]
    Robot:
      description: One robot's start and goal. In an answer, a moving target is where it is now.
      type: object
      required: [position, target]
      properties:
        position: {$ref: "#/components/schemas/Vector"}
        velocity: {$ref: "#/components/schemas/Vector"}
        target: {$ref: "#/components/schemas/Vector"}
        target_velocity: {$ref: "#/components/schemas/Vector"}
        radius: {type: number, format: double, description: The default is `robot_radius`. It cannot change later.}
        heading: {type: number, format: double, description: "Of a differential robot, from the x axis. The default is 0."}
        plant: {$ref: "#/components/schemas/Faults"}
      example: {position: [-5, 0], velocity: [0, 0], target: [5, 0]}
    Arena:
      description: A floor that is not round. Give a polygon or a map.
      type: object
      properties:
        polygon: {$ref: "#/components/schemas/Polygon"}
        map: {type: string, description: "The text of a MovingAI .map file, of at most 1,048,576 cells and 50,000 corners."}
        cell:
          type: number
          format: double
          description: The width of a map's cells, by default 1. The cell in column c and row r covers x from c·cell and y from r·cell.
      example: {polygon: [[-12, -12], [12, -12], [12, 12], [-12, 12]]}
    Obstacle:
      description: A polygon, or a disc. A disc with a velocity keeps it from when the robots are placed, through walls too, and does not give way.
      type: object
      properties:
        polygon: {$ref: "#/components/schemas/Polygon"}
        center: {$ref: "#/components/schemas/Vector"}
        radius: {type: number, format: double}
        velocity: {$ref: "#/components/schemas/Vector"}
      example: {center: [0, 0], radius: 1}
    Polygon:
      description: "Vertices `[x, y]`, in either order. It may be concave, but its edges may not cross or touch. A floor has at most 10,000 vertices in all."
      type: array
      x-go-type-skip-optional-pointer: true
      items: {$ref: "#/components/schemas/Vector"}
    Faults:
      description: |
        How a simulated robot differs from the ideal. The controller never reads these. A holonomic robot accelerates at
        `gain`·R(`rotation`)·U(k − `delay`) + `wind` − `drag`·v. A differential robot's speed and turn rate follow `gain`·U(k − `delay`).
      type: object
      properties:
        gain: {type: number, format: double, description: The default is 1.}
        rotation: {type: number, format: double, description: "Of a holonomic robot's input, counter-clockwise."}
        drag: {type: number, format: double, description: "Of a holonomic robot, in 1/s, at most 1/`dt`."}
        wind: {type: array, items: {type: number, format: double}, description: "A holonomic robot's constant acceleration, `[x, y]`."}
        delay: {type: integer, minimum: 0, maximum: 3, description: Steps before an input takes effect.}
        lag: {type: number, format: double, description: "Seconds in which a differential robot's wheels follow a command; 0 is at once. The default is 0.2."}
        position_noise: {type: number, format: double, description: The standard deviation of each measured coordinate.}
        velocity_noise: {type: number, format: double, description: Likewise.}
        heading_noise: {type: number, format: double, description: "Likewise, for a differential robot."}
    PlantKind:
      description: "`holonomic` robots, the default, are commanded in acceleration, and `differential` ones in speed and turn rate."
      type: string
      enum: [holonomic, differential]
    Chassis:
      description: What the controller is told of the robots.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/PlantKind"}
        command_bounds:
          description: A differential robot's largest speed and turn rate. The default is `[1.5, 6]`.
          type: array
          items: {type: number, format: double}
    PlantSettings:
      description: The robots, and the faults of those that have none of their own.
      x-go-type: FleetPlant
      allOf: [{$ref: "#/components/schemas/Chassis"}, {$ref: "#/components/schemas/Faults"}]
    PlantRequest:
      description: Faults, and the robots that get them.
      x-go-type: PlantChange
      allOf:
        - {$ref: "#/components/schemas/Faults"}
        - type: object
          properties:
            robots: {type: array, items: {type: integer, minimum: 0}, description: Counted from 0. The default is all.}
    UtilitySettings:
      description: What the controller maximizes.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/UtilityKind"}
        weights: {$ref: "#/components/schemas/Weights"}
    UtilityKind:
      description: "`arrive` rewards a wanted velocity that leads to the target. `published` is the paper's."
      type: string
      enum: [arrive, published]
    Weights:
      description: The weights ω. For a fleet, six numbers for all robots alike, or six for each robot, flat or in rows.
      x-go-type: Rows
      x-go-type-skip-optional-pointer: true
      anyOf: [{$ref: "#/components/schemas/Vector"}, {$ref: "#/components/schemas/Matrix"}]
    ModelSettings:
      description: The form of the Koopman model.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/ModelKind"}
        scope: {$ref: "#/components/schemas/Scope"}
        wanted_velocity:
          type: boolean
          description: Adds each robot's wanted velocity as observables. It is on by default with the `arrive` utility, unless the model is linear.
        features: {$ref: "#/components/schemas/FeatureSettings"}
        constant: {type: boolean, description: "Whether a system's regressor holds a 1. The default is true."}
        delays: {type: integer, minimum: 0, description: Adds so many of a system's previous states and inputs.}
        angles: {$ref: "#/components/schemas/Names"}
        input_delays: {type: integer, minimum: 0, description: "So many previous inputs, if not as many as `delays`."}
        feedthrough: {type: boolean, description: "A row's state also depends on that row's input, which is named as in `u[+1]`."}
        invariant:
          description: States whose value does not matter to the motion. They are left out of the regressor, and their change is what is learned.
          type: array
          items: {type: string}
        observables:
          description: Expressions of the states and inputs, such as `sqrt(h)` or `cos(3*x)`, to add to the regressor.
          type: array
          items: {type: string}
        predict_observables:
          type: boolean
          description: Has a system's model predict its sines, cosines, features and expressions of the state as well as its states, as EDMD does. The default is false.
    FeatureSettings:
      description: |
        Extra observables z₃, drawn from the seed. They are functions of a system's state, or of each robot's offset from its target and
        its velocity, with each entry scaled from its `range` to [-1, 1]. The default range is [-1, 1], or for robots the arena and the cruising speed.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/FeatureKind"}
        count: {type: integer, minimum: 1, maximum: 5000, description: The default is 10.}
        width: {type: number, format: double, description: The default is 1.}
        range: {$ref: "#/components/schemas/Ranges"}
    FeatureKind:
      description: Gaussian radial basis functions, the default, or a random layer of tanh units.
      type: string
      enum: [rbf, neural]
    ModelKind:
      description: The terms of the regressor. The default is `bilinear` for a fleet and `linear` for a system.
      type: string
      enum: [linear, bilinear, input_bilinear, cubic]
    Scope:
      description: One Θ̂ over the whole fleet's state, one for each robot, or one that all robots teach and use.
      type: string
      enum: [centralized, decentralized, shared]
    EstimatorSettings:
      description: How Θ̂ is learned. A setting that the kind has no use for is an error.
      type: object
      properties:
        kind: {$ref: "#/components/schemas/EstimatorKind"}
        rho: {type: number, format: double, description: "ρ > 0. The default is 1, or 1e-4 in the published profile."}
        p0: {type: number, format: double, description: "P₀ is this times the identity. The default is 100 for a fleet, and otherwise 1e12, or 1e14 if `scaled`."}
        scaled:
          type: boolean
          description: |
            P₀ applies to regressors that are centred and brought to unit size, so that the fit depends on neither units nor offsets.
            It is the default for a system or regression without `p0`, `theta0`, `reset_below` or bounds. Of those, only `p0` goes with it.
        theta0: {$ref: "#/components/schemas/Matrix"}
        reset_every: {type: integer, minimum: 0, description: P returns to P₀ after every so many updates of it. 0 means never.}
        reset_below: {type: number, format: double, description: p₁. P returns to P₀ when its least eigenvalue is this or less. 0 means never.}
        forgetting: {type: number, format: double, description: "λ, from 0.001 to 1, the default. No diagonal entry of P grows beyond 100 p0."}
        directional:
          type: boolean
          description: |
            Forgets only along each sample's regressor, so that what the data no longer excite does not drift.
            The default is true for a fleet in the standard profile, and otherwise false.
        gain: {type: number, format: double, description: "γ of the gradient method, between 0 and 2. The default is 1."}
        theta_bounds: {type: array, items: {type: number, format: double}, description: "`[low, high]` for every entry of Θ̂."}
        theta_lower: {$ref: "#/components/schemas/Matrix"}
        theta_upper: {$ref: "#/components/schemas/Matrix"}
    EstimatorKind:
      description: |
        Recursive least squares (the default), least squares over all samples (`batch`), the fit of the last sample alone
        (`instantaneous`) or the normalized gradient.
      type: string
      enum: [rls, batch, instantaneous, gradient]
    ControlSettings:
      description: For a fleet, the constraints of the linear program. For a system, the defaults of its plans.
      type: object
      properties:
        reference: {$ref: "#/components/schemas/Reference"}
        horizon: {$ref: "#/components/schemas/Horizon"}
        state_weights: {$ref: "#/components/schemas/CostWeights"}
        input_weights: {$ref: "#/components/schemas/CostWeights"}
        rate_weights: {$ref: "#/components/schemas/CostWeights"}
        state_bounds: {$ref: "#/components/schemas/Ranges"}
        rate_bounds: {$ref: "#/components/schemas/Ranges"}
        weights: {$ref: "#/components/schemas/Weights"}
        input_bounds: {$ref: "#/components/schemas/Ranges"}
        safety: {type: boolean, description: Adds the rows that prevent collisions and the step bound that lets robots stop.}
        adaptive: {type: boolean, description: "Learns each robot's drive, and steers through it. The default is true. Absent, as in old sessions, it is off."}
        margin:
          type: number
          format: double
          description: |
            Room that is kept between robots, and from walls and obstacles, for what cannot be foreseen. It gives way only to targets that lie in it.
            The default is 0, or for differential robots 0.4 of their radius.
    Progress:
      description: Where a session stands.
      type: object
      required: [id, created_at, step, updates, regressor_count, output_count]
      properties:
        id: {type: string, format: uuid, x-go-type: string, x-order: 1}
        created_at: {type: string, format: date-time}
        step: {type: integer, description: Plant steps since the robots were placed.}
        updates: {type: integer, description: Samples learned. One transition of the whole fleet is one sample.}
        regressor_count: {type: integer, description: The rows of Θ̂.}
        output_count: {type: integer, description: The columns of Θ̂.}
        identification_steps: {type: integer, description: "The steps of a fleet's default identification, for doing it in pieces. Make each a multiple of 4."}
        state: {$ref: "#/components/schemas/Vector"}
        headings: {$ref: "#/components/schemas/Vector"}
        settled: {type: boolean, description: "Every robot has been within `settle_distance` of its target, and under 0.1 m/s beside it, for 40 steps on end."}
        stuck: {type: array, items: {type: integer}, description: The robots that have stopped making progress.}
        lost: {type: array, items: {type: integer}, description: The robots whose drives can no longer stop them.}
    Session:
      description: A session's effective settings and progress.
      x-go-type: Described
      allOf: [{$ref: "#/components/schemas/Progress"}, {$ref: "#/components/schemas/Settings"}]
    SessionInfo:
      description: A session in a list.
      type: object
      required: [id, name, kind, created_at, step, updates]
      properties:
        id: {type: string, format: uuid, x-go-type: string}
        name: {type: string}
        kind: {$ref: "#/components/schemas/SessionKind"}
        created_at: {type: string, format: date-time}
        step: {type: integer}
        updates: {type: integer}
        damaged: {type: string, description: "Why the session was set aside, once a call has found its stored data unusable."}
    SessionList:
      description: A page of sessions.
      type: object
      required: [sessions, total]
      properties:
        sessions: {type: array, items: {$ref: "#/components/schemas/SessionInfo"}}
        total: {type: integer, description: Sessions on all pages.}
        next_cursor: {type: string, description: Absent on the last page.}
    Scenario:
      description: Where robots start and where they go. One that has its own floor and radius supplies those as defaults.
      type: object
      required: [name, description, robots]
      properties:
        name: {type: string}
        description: {type: string}
        robots: {type: array, items: {$ref: "#/components/schemas/Robot"}}
        arena: {$ref: "#/components/schemas/Arena"}
        obstacles: {type: array, items: {$ref: "#/components/schemas/Obstacle"}}
        robot_radius: {type: number, format: double}
    ScenarioList:
      description: The built-in scenarios.
      type: object
      required: [scenarios]
      properties:
        scenarios: {type: array, items: {$ref: "#/components/schemas/Scenario"}}

    Signal:
      description: |
        `exploration` tries single steps from random places, and leaves the robots where they were. The others move them, with no
        regard for collisions: the paper's sines (`published`), sines of random frequency (`sines`) or uniform noise (`random`).
      type: string
      enum: [exploration, published, sines, random]
    IdentifyRequest:
      description: The default is the profile's identification.
      type: object
      properties:
        steps: {type: integer, minimum: 1, maximum: 1000000, description: "The default is 300, or for `exploration` what the model's size needs."}
        signal: {$ref: "#/components/schemas/Signal"}
    IdentifyResult:
      description: The outcome of an identification.
      type: object
      required: [steps, signal, updates, epsilon_norm, epsilon_a_norm]
      properties:
        steps: {type: integer}
        signal: {$ref: "#/components/schemas/Signal"}
        updates: {type: integer, description: Samples learned so far.}
        epsilon_norm: {$ref: "#/components/schemas/Vector"}
        epsilon_a_norm: {$ref: "#/components/schemas/Vector"}
    Episode:
      description: Consecutive states, and the input applied at each. The last input may be left out.
      type: object
      required: [states]
      properties:
        states: {$ref: "#/components/schemas/Matrix"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        times: {type: array, items: {type: number, format: double}, description: "Of each state, in seconds. They are used as a file's clock is."}
    Samples:
      description: |
        Either `states`, `inputs` and `next_states`, or `episodes`; for a regression, `regressors` and `outputs`. With delays, rows count as
        consecutive where a next state equals the following state. A fleet scores samples against its current targets.
      type: object
      properties:
        states: {$ref: "#/components/schemas/Matrix"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        next_states: {$ref: "#/components/schemas/Matrix"}
        episodes: {type: array, items: {$ref: "#/components/schemas/Episode"}}
        regressors: {$ref: "#/components/schemas/Matrix"}
        outputs: {$ref: "#/components/schemas/Matrix"}
    SamplesResult:
      description: The outcome of learning from samples.
      type: object
      required: [accepted, updates, epsilon_norm, epsilon_a_norm]
      properties:
        accepted: {type: integer, description: Samples learned in this call.}
        updates: {type: integer, description: Samples learned so far.}
        epsilon_norm: {$ref: "#/components/schemas/Vector"}
        epsilon_a_norm: {$ref: "#/components/schemas/Vector"}
        columns: {type: object, additionalProperties: {type: string}, description: "For a file, the header that was used for each name, and for the clock."}
        episodes: {type: integer, description: The runs of consecutive rows that were used.}
        skipped: {type: integer, description: The rows that were left out.}
        warnings: {type: array, items: {type: string}, description: "What was guessed, mended or skipped, or is in doubt."}
    Theta:
      description: The estimate in y ≈ Θ̂ᵀζ, with a row for each regressor and a column for each output.
      type: object
      required: [theta, regressors, outputs, layout, updates]
      properties:
        theta: {$ref: "#/components/schemas/Matrix"}
        regressors: {$ref: "#/components/schemas/Names"}
        outputs: {$ref: "#/components/schemas/Names"}
        updates: {type: integer}
        standard_errors: {$ref: "#/components/schemas/Matrix"}
        layout: {type: array, items: {$ref: "#/components/schemas/Block"}}
        blocks:
          description: Each block's rows of Θ̂, transposed, so that it multiplies its terms from the left.
          type: object
          additionalProperties: {$ref: "#/components/schemas/Matrix"}
    Block:
      description: The rows `from` to `to` − 1 of Θ̂.
      type: object
      required: [name, from, to]
      properties:
        name: {type: string, example: A21}
        from: {type: integer}
        to: {type: integer}
    LinearModel:
      description: z⁺ = A z + B u + E e + offset, where e are the observables that the model uses but does not predict.
      type: object
      required: [states, inputs, exogenous, a, b, e, offset, eigenvalues, spectral_radius]
      properties:
        states: {$ref: "#/components/schemas/Names"}
        inputs: {$ref: "#/components/schemas/Names"}
        exogenous: {$ref: "#/components/schemas/Names"}
        a: {$ref: "#/components/schemas/Matrix"}
        b: {$ref: "#/components/schemas/Matrix"}
        e: {$ref: "#/components/schemas/Matrix"}
        offset: {$ref: "#/components/schemas/Vector"}
        eigenvalues: {type: array, items: {$ref: "#/components/schemas/Vector"}, description: "Of A, as `[real, imaginary]`, the largest first."}
        spectral_radius: {type: number, format: double}
        warnings: {type: array, items: {type: string}}
    LinearRequest:
      description: A point. With delays, the past is taken to be the same, unless it is given as for `/control`.
      type: object
      required: [state]
      properties:
        state: {$ref: "#/components/schemas/Vector"}
        input: {type: array, items: {type: number, format: double}, description: The default is 0.}
        past_states: {$ref: "#/components/schemas/Matrix"}
        past_inputs: {$ref: "#/components/schemas/Matrix"}
    Candidate:
      description: A structure that was tried.
      type: object
      required: [model, estimator, regressor_count, score, rmse, chosen]
      properties:
        model: {$ref: "#/components/schemas/ModelSettings"}
        estimator: {$ref: "#/components/schemas/EstimatorSettings"}
        regressor_count: {type: integer}
        score: {type: number, format: double, nullable: true, description: "The RMS error of its held-out forecasts over the state's spread, as a geometric mean over the states. It is null if they diverged."}
        rmse: {type: array, items: {type: number, format: double}, description: "The same for each state, in its own unit."}
        chosen: {type: boolean}
    FitReport:
      description: How a model was chosen.
      type: object
      required: [candidates, horizon]
      properties:
        candidates: {type: array, items: {$ref: "#/components/schemas/Candidate"}, description: The best first.}
        horizon: {type: integer, description: The steps of each held-out forecast.}
        columns: {type: object, additionalProperties: {type: string}, description: "For a file, the header that was used for each name, and for the clock."}
        episodes: {type: integer, description: The runs of consecutive rows that were used.}
        skipped: {type: integer, description: The rows that were left out.}
        warnings: {type: array, items: {type: string}, description: "What was guessed, mended or skipped, or is in doubt."}
    FitResult:
      description: A new session, and how its model was chosen.
      x-go-type: Fitted
      allOf: [{$ref: "#/components/schemas/Session"}, {$ref: "#/components/schemas/FitReport"}]
    Column:
      description: One column of a log.
      type: object
      required: [header, name, key, numeric, clock, first]
      properties:
        header: {type: string, description: As in the file. It is empty where there is none.}
        name: {type: string, description: "A name for it as a state or input, which no other column has."}
        key: {type: string, description: "What picks it, in `columns=name:key` or `time=key`."}
        numeric: {type: boolean, description: Its cells are mostly numbers.}
        clock: {type: boolean, description: It would be taken for the time.}
        first: {type: array, items: {type: string}, description: "Its first five cells, of up to 40 characters."}
    ColumnList:
      description: The columns of a log.
      type: object
      required: [columns]
      properties:
        columns: {type: array, items: {$ref: "#/components/schemas/Column"}}
    Diagnostics:
      description: Whether the samples can fix Θ̂.
      type: object
      required: [samples, unknowns, enough_samples, unexcited, confounded, warnings]
      properties:
        samples: {type: integer, description: "The updates that this Θ̂ has had. A shared one has one for each robot, from each sample of the fleet."}
        unknowns: {type: integer, description: "Distinct regressors, and so the fewest samples that can do."}
        enough_samples: {type: boolean}
        unexcited: {type: array, items: {type: string}, description: "Inputs that never changed, or in a regression regressors that were always 0."}
        confounded:
          type: array
          items: {type: string}
          description: Those that moved too little, or only in step with others, for their effect to be known.
        warnings: {type: array, items: {type: string}, description: The same in words.}
        input_ranges:
          description: For a system that has learned, the lowest and the highest value that its samples had of each input.
          x-go-type-skip-optional-pointer: true
          x-omitempty: true
          type: array
          items: {$ref: "#/components/schemas/Vector"}
    ValidateRequest:
      description: Your own data, in any form that `/samples` takes. Without any, a fleet is tested on seeded signals from random places.
      type: object
      properties:
        states: {$ref: "#/components/schemas/Matrix"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        next_states: {$ref: "#/components/schemas/Matrix"}
        episodes: {type: array, items: {$ref: "#/components/schemas/Episode"}}
        regressors: {$ref: "#/components/schemas/Matrix"}
        outputs: {$ref: "#/components/schemas/Matrix"}
        signal: {$ref: "#/components/schemas/Signal"}
        steps: {type: integer, minimum: 1, description: "In each trial. The default is 100, or 1 for `exploration`. The default signal is `sines`."}
        trials: {type: integer, minimum: 1, description: "The default is 5, or 500 for `exploration`."}
        seed: {type: integer, format: int64, description: "The default is the session's. Test signals never repeat training ones, whatever it is."}
        adaptive: {type: boolean, description: "Also scores a copy that goes on learning. The default is true, except for the batch estimator."}
        relift: {type: boolean, description: As for `/predict`.}
        horizon: {type: integer, minimum: 1, description: Adds `n_step`.}
        series: {type: boolean, description: Adds the measured outputs and every error vector.}
    Score:
      description: One error signal, prediction minus measurement. After a divergence it ends, and has no RMSE.
      type: object
      required: [rmse, error_norm, diverged]
      properties:
        rmse: {type: number, format: double, nullable: true}
        rmse_per_output: {type: array, items: {type: number, format: double}}
        error_norm: {$ref: "#/components/schemas/Vector"}
        errors: {$ref: "#/components/schemas/Matrix"}
        diverged: {type: boolean}
        diverged_episode: {type: integer, description: Counted from 0.}
        diverged_step: {type: integer, description: Counted from 1 within that episode.}
    AdaptiveScores:
      description: The scores of a copy of Θ̂ that learns as it goes. `one_step` is ε, which is −η̂; `posterior` is ε_a; `rollout` is z̃.
      type: object
      required: [one_step, posterior]
      properties:
        one_step: {$ref: "#/components/schemas/Score"}
        posterior: {$ref: "#/components/schemas/Score"}
        rollout: {$ref: "#/components/schemas/Score"}
    Validation:
      description: |
        With Θ̂ frozen, `one_step` is −η̂ and `rollout` is the free-running error z̃. `hold_last` predicts no change, and is the score to
        beat. A regression has neither of the last two. With a `horizon`, `n_step` scores the forecast so many steps ahead from every start.
      type: object
      required: [samples, outputs, one_step, diverged, relifted]
      properties:
        samples: {type: integer}
        outputs: {$ref: "#/components/schemas/Names"}
        one_step: {$ref: "#/components/schemas/Score"}
        rollout: {$ref: "#/components/schemas/Score"}
        hold_last: {$ref: "#/components/schemas/Score"}
        adaptive: {$ref: "#/components/schemas/AdaptiveScores"}
        diverged: {type: boolean, description: "Whether a frozen score did. A rollout has when its error is 1,000 times the largest value measured, or than 1."}
        diverged_step: {type: integer}
        relifted: {type: boolean}
        measured: {$ref: "#/components/schemas/Matrix"}
        n_step: {$ref: "#/components/schemas/Score"}
        columns: {type: object, additionalProperties: {type: string}, description: "For a file, the header that was used for each name, and for the clock."}
        episodes: {type: integer, description: The runs of consecutive rows that were used.}
        skipped: {type: integer, description: The rows that were left out.}
        warnings: {type: array, items: {type: string}, description: "What was guessed, mended or skipped, or is in doubt."}
    PredictRequest:
      description: |
        A start and inputs. A fleet starts by default where it is. A system with delays also needs that many `past_states` and
        `past_inputs`, oldest first. With `feedthrough`, the first row of `inputs` is that of the start, so there is one more. A regression takes `regressors` alone.
      type: object
      properties:
        state: {$ref: "#/components/schemas/Vector"}
        headings: {$ref: "#/components/schemas/Vector"}
        past_states: {$ref: "#/components/schemas/Matrix"}
        past_inputs: {$ref: "#/components/schemas/Matrix"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        steps: {type: integer, minimum: 1, description: "In place of `inputs`, so many steps with every input 0."}
        relift:
          type: boolean
          description: |
            Whether each step computes the observables anew from the state, rather than feeding their predictions back. The default is
            false for a fleet, whose state is known exactly, and true for a system.
        regressors: {$ref: "#/components/schemas/Matrix"}
    Prediction:
      description: "`predicted` has the model's outputs after each step, and `states` the start and each state. Both end before a divergence."
      type: object
      required: [predicted, outputs, relifted, diverged]
      properties:
        predicted: {$ref: "#/components/schemas/Matrix"}
        outputs: {$ref: "#/components/schemas/Names"}
        states: {$ref: "#/components/schemas/Matrix"}
        relifted: {type: boolean}
        diverged: {type: boolean}
        diverged_step: {type: integer, description: Counted from 1.}
    Errors:
      description: ε = Θ̂ᵀζ − y before each update, and ε_a after it. Judge a model by ε.
      type: object
      required: [epsilon, epsilon_a, from, updates, epsilon_norm, epsilon_a_norm]
      properties:
        epsilon: {$ref: "#/components/schemas/Vector"}
        epsilon_a: {$ref: "#/components/schemas/Vector"}
        from: {type: integer, description: The sample that the first norm belongs to.}
        updates: {type: integer}
        epsilon_norm: {$ref: "#/components/schemas/Vector"}
        epsilon_a_norm: {$ref: "#/components/schemas/Vector"}

    StepRequest:
      description: One input within the bounds. The default is no acceleration.
      type: object
      properties:
        input: {$ref: "#/components/schemas/Vector"}
        learn: {type: boolean, description: The default is true.}
    StepResult:
      description: The fleet after a step. Without learning, ε_a equals ε.
      type: object
      required: [step, state, components, utility, min_gap, epsilon, epsilon_a]
      properties:
        step: {type: integer}
        state: {$ref: "#/components/schemas/Vector"}
        headings: {$ref: "#/components/schemas/Vector"}
        components: {$ref: "#/components/schemas/Vector"}
        utility: {type: number, format: double}
        min_gap: {type: number, format: double, description: "The least room between two robots, or a robot and a wall or obstacle."}
        epsilon: {$ref: "#/components/schemas/Vector"}
        epsilon_a: {$ref: "#/components/schemas/Vector"}
    ControlRequest:
      description: |
        A fleet needs nothing here. A system needs its `state`, `input_bounds`, one of `weights` for each output, and with delays
        its past as for `/predict`. With a `reference` in the place of `weights`, or with a `horizon`, it gets a plan over many steps.
        Such a request may give one more row of each past, to have the model's last error corrected for.
      type: object
      properties:
        state: {$ref: "#/components/schemas/Vector"}
        headings: {$ref: "#/components/schemas/Vector"}
        past_states: {$ref: "#/components/schemas/Matrix"}
        past_inputs: {$ref: "#/components/schemas/Matrix"}
        weights: {$ref: "#/components/schemas/Weights"}
        input_bounds: {$ref: "#/components/schemas/Ranges"}
        constraints: {$ref: "#/components/schemas/Constraints"}
        reference: {$ref: "#/components/schemas/Reference"}
        horizon: {$ref: "#/components/schemas/Horizon"}
        state_weights: {$ref: "#/components/schemas/CostWeights"}
        input_weights: {$ref: "#/components/schemas/CostWeights"}
        rate_weights: {$ref: "#/components/schemas/CostWeights"}
        state_bounds: {$ref: "#/components/schemas/Ranges"}
        rate_bounds: {$ref: "#/components/schemas/Ranges"}
        last_input: {$ref: "#/components/schemas/Vector"}
    Reference:
      description: Where a system should go. One vector, or a row for the state after each step, of which the last is held.
      x-go-type: Rows
      x-go-type-skip-optional-pointer: true
      anyOf: [{$ref: "#/components/schemas/Vector"}, {$ref: "#/components/schemas/Matrix"}]
    Horizon: {type: integer, minimum: 1, maximum: 1000, description: The steps of a plan. The default follows from the model's step response.}
    CostWeights:
      description: "On the squares of the errors, the inputs or their changes: one for each, or one for all. The defaults follow from the data's ranges."
      type: array
      x-go-type-skip-optional-pointer: true
      items: {type: number, format: double}
    Breach:
      description: The furthest that a plan's forecast of one state goes beyond its bounds.
      type: object
      required: [state, step, by]
      properties:
        state: {type: string}
        step: {type: integer, description: The row of `states`.}
        by: {type: number, format: double}
    Constraints:
      description: Extra rows G·U ≤ h, which may couple robots. Safety comes before them, and they before the step bound.
      type: object
      required: [g, h]
      properties:
        g: {$ref: "#/components/schemas/Matrix"}
        h: {$ref: "#/components/schemas/Vector"}
    ControlStatus:
      description: |
        `braked` means that safety could not be guaranteed from this state, so the robots concerned brake as hard as they can,
        or move out of an overlap. A robot that has lost its drive gives that status too.
        With `infeasible` no input meets the extra rows, and with `failed` the solver's answer did not pass verification; neither has an input.
        With `no_effect`, no input of a system is known to move its next step, and the input is the one nearest 0.
        A plan is `improving` if its search was cut short, and `diverged` if no plan has a finite forecast; then only `/tick` gives an input, the last one.
      type: string
      enum: [optimal, braked, infeasible, failed, no_effect, diverged, improving]
    ControlResult:
      description: |
        The `input` that maximizes `objective` = ωᵀ`predicted` = const + `gradient`ᵀ`input`. Over a horizon, `inputs` is the plan, `states`
        its forecast from the present state on, `objective` its cost or its utility, and `gradient` is empty.
      type: object
      required: [status, gradient]
      properties:
        status: {$ref: "#/components/schemas/ControlStatus"}
        input: {$ref: "#/components/schemas/Vector"}
        objective: {type: number, format: double}
        gradient: {$ref: "#/components/schemas/Vector"}
        predicted: {$ref: "#/components/schemas/Vector"}
        warnings: {type: array, items: {type: string}}
        inputs: {$ref: "#/components/schemas/Matrix"}
        states: {$ref: "#/components/schemas/Matrix"}
        breaches: {type: array, items: {$ref: "#/components/schemas/Breach"}}
        unseen: {type: array, items: {type: integer}, description: "The steps of the plan, from 0, that go where the model has no data."}
    Controller:
      description: "`lp`, the default, acts on the learned model. `nonlinear` is the baseline: it maximizes the true utility, and needs no model."
      type: string
      enum: [lp, nonlinear]
    RunRequest:
      description: How to run the closed loop.
      type: object
      properties:
        steps:
          type: integer
          minimum: 1
          maximum: 1000000
          description: The default is 1,000, or 30 in the published profile, or 10,000 with `until_settled`.
        controller: {$ref: "#/components/schemas/Controller"}
        learn: {type: boolean, description: The default is true.}
        until_settled: {type: boolean, description: "Stops as soon as the fleet is settled, or has long made no progress."}
        trajectory: {type: boolean, description: With false the answer holds the summary alone. The default is true.}
    RunResult:
      description: A closed-loop run. `states` begins with the start; the other series have one entry a step.
      type: object
      required: [summary]
      properties:
        summary: {$ref: "#/components/schemas/RunSummary"}
        states: {$ref: "#/components/schemas/Matrix"}
        headings: {$ref: "#/components/schemas/Matrix"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        utility: {$ref: "#/components/schemas/Vector"}
        epsilon_norm: {$ref: "#/components/schemas/Vector"}
        epsilon_a_norm: {$ref: "#/components/schemas/Vector"}
    RunSummary:
      description: A run in brief.
      type: object
      required: [steps, settled, settle_step, calm_steps, max_distance, min_gap, collisions, braked, mean_utility, stuck, gave_up]
      properties:
        steps: {type: integer}
        settled: {type: boolean, description: "Every robot has been within `settle_distance` of its target, and under 0.1 m/s beside it, for the last 40 steps."}
        settle_step: {type: integer, nullable: true, description: "The row of `states` from which that has held, or null."}
        calm_steps: {type: integer, description: "Steps on end for which that has held by now, in earlier calls too."}
        max_distance: {type: number, format: double, description: The largest distance from a target at the end.}
        min_gap: {type: number, format: double, description: "The least room at the end of any step between two robots, or a robot and a wall or obstacle. An overlap with a moving disc counts within a step too."}
        collisions: {type: integer, description: "Steps that ended with an overlap of more than 1e-9 m, or in which a moving disc ran into a robot."}
        braked: {type: integer, description: Steps with the status `braked`.}
        lost: {type: array, items: {type: integer}, description: "The robots whose drives, at the end, can no longer stop them."}
        stuck: {type: array, items: {type: integer}, description: "The robots that, at the end, have stopped making progress."}
        gave_up: {type: boolean, description: "`until_settled` stopped early, because the whole fleet had long made no progress."}
        mean_utility: {type: number, format: double}
    TickRequest:
      description: "A measurement: the `state`, or `positions` alone, and for differential robots `headings`. A system takes its `state`, and the fields of a plan."
      type: object
      properties:
        reference: {$ref: "#/components/schemas/Reference"}
        horizon: {$ref: "#/components/schemas/Horizon"}
        state_weights: {$ref: "#/components/schemas/CostWeights"}
        input_weights: {$ref: "#/components/schemas/CostWeights"}
        rate_weights: {$ref: "#/components/schemas/CostWeights"}
        state_bounds: {$ref: "#/components/schemas/Ranges"}
        rate_bounds: {$ref: "#/components/schemas/Ranges"}
        weights: {$ref: "#/components/schemas/Weights"}
        input_bounds: {$ref: "#/components/schemas/Ranges"}
        learn: {type: boolean, description: Whether a system learns from the step just made. The default is true.}
        state: {$ref: "#/components/schemas/Vector"}
        positions: {$ref: "#/components/schemas/Matrix"}
        headings: {$ref: "#/components/schemas/Vector"}
        applied:
          description: The input that was applied since the last tick, if not the one that it gave.
          type: array
          items: {type: number, format: double}
        restart: {type: boolean, description: "Begins a new episode, as after a pause or after moving the robots by hand. What was learned stays."}
    TickResult:
      description: The next input. A system also gets its plan, as from `/control`. It has `settled` within 1% of its states' ranges, and a `min_gap` of 0.
      type: object
      required: [input, status, step, settled, min_gap]
      properties:
        inputs: {$ref: "#/components/schemas/Matrix"}
        states: {$ref: "#/components/schemas/Matrix"}
        breaches: {type: array, items: {$ref: "#/components/schemas/Breach"}}
        unseen: {type: array, items: {type: integer}, description: "The steps of the plan, from 0, that go where the model has no data."}
        objective: {type: number, format: double}
        predicted: {$ref: "#/components/schemas/Vector"}
        disturbance: {$ref: "#/components/schemas/Vector"}
        learned: {type: boolean, description: Whether a system learned from the step just made.}
        warnings: {type: array, items: {type: string}}
        input: {$ref: "#/components/schemas/Vector"}
        status: {$ref: "#/components/schemas/ControlStatus"}
        step: {type: integer, description: Steps since the episode began.}
        settled: {type: boolean}
        min_gap: {type: number, format: double}
        ignored: {type: array, items: {type: integer}, description: "The robots whose measurement was taken for a glitch, and set aside."}
        lost: {type: array, items: {type: integer}, description: The robots whose drives can no longer stop them.}
        stuck: {type: array, items: {type: integer}, description: The robots that have stopped making progress.}
    Drive:
      description: |
        The change of a robot's two rates in a second is `theta`ᵀζ, with ζ the input of `delay` steps before, the rates, and 1.
        The rates are a holonomic robot's velocity, or a differential robot's speed and turn rate.
      type: object
      required: [robot, adaptive, theta, regressors, outputs, delay, gain, error, samples, changes, learning, lost]
      properties:
        robot: {type: integer}
        adaptive: {type: boolean, description: "If false, nothing is learned and this is the ideal drive."}
        theta: {$ref: "#/components/schemas/Matrix"}
        regressors: {$ref: "#/components/schemas/Names"}
        outputs: {$ref: "#/components/schemas/Names"}
        delay: {type: integer}
        gain: {type: number, format: double, description: "This and the next four are `theta` in the terms of `plant`, as nearly as they fit it."}
        rotation: {type: number, format: double}
        drag: {type: number, format: double}
        wind: {$ref: "#/components/schemas/Vector"}
        lag: {type: number, format: double}
        error: {type: number, format: double, description: "A running RMS, over about ten steps, of the acceleration that was not foreseen."}
        samples: {type: integer, description: Steps learned from.}
        changes: {type: integer, description: "Changes of the drive. What is learned in a robot's first 25 steps is none."}
        steps_since_change: {type: integer, description: Samples since the one that showed the last change.}
        changed_step: {type: integer, description: "The step of that sample, if it came since the robots were placed."}
        learning: {type: boolean, description: "The drive is in doubt, and a small probe is added to the robot's input."}
        lost: {type: boolean, description: "It can no longer stop the robot, so the others do all the avoiding."}
    ResetRequest:
      description: New places and targets for as many robots as before. Each keeps its faults, but for those that its `plant` gives.
      type: object
      properties:
        scenario: {type: string}
        robots: {type: array, items: {$ref: "#/components/schemas/Robot"}}
    TargetsRequest:
      description: "A row `[x, y]` for each robot. With `velocities`, the targets move on by themselves at each step. Without, they stand still."
      type: object
      required: [targets]
      properties:
        targets: {$ref: "#/components/schemas/Matrix"}
        velocities: {$ref: "#/components/schemas/Matrix"}
    History:
      description: "`inputs` and the error norms have an entry for each step between two states. The others have one for each state. A system's `targets` are its references, its `utility` is minus their weighted squared error, and its `min_gap` 0."
      type: object
      required: &historyRequired [steps, states, targets, utility, min_gap, inputs, epsilon_norm, epsilon_a_norm]
      properties: &historyProperties
        steps: {type: array, items: {type: integer}}
        states: {$ref: "#/components/schemas/Matrix"}
        headings: {$ref: "#/components/schemas/Matrix"}
        targets: {$ref: "#/components/schemas/Matrix"}
        utility: {$ref: "#/components/schemas/Vector"}
        min_gap: {$ref: "#/components/schemas/Vector"}
        inputs: {$ref: "#/components/schemas/Matrix"}
        epsilon_norm: {$ref: "#/components/schemas/Vector"}
        epsilon_a_norm: {$ref: "#/components/schemas/Vector"}
    HistoryCsv:
      description: The history as a table, which `format=csv` asks for. Read it as text.
      type: string
      # These say nothing of a string. Generators that join an answer's media types in one union then still offer the JSON's fields.
      allOf: [{required: *historyRequired, properties: *historyProperties}]
    Frame:
      description: The fleet after a step, with the input that led there and the model's errors on it. Step 0 has neither.
      type: object
      required: [step, state, targets, utility, min_gap]
      properties:
        step: {type: integer}
        state: {$ref: "#/components/schemas/Vector"}
        headings: {$ref: "#/components/schemas/Vector"}
        targets: {$ref: "#/components/schemas/Vector"}
        utility: {type: number, format: double}
        min_gap: {type: number, format: double}
        input: {$ref: "#/components/schemas/Vector"}
        epsilon_norm: {type: number, format: double}
        epsilon_a_norm: {type: number, format: double}
    ProgressEvent:
      description: Where a session stands after a change.
      type: object
      required: [step, updates, settled]
      properties:
        step: {type: integer}
        updates: {type: integer}
        settled: {type: boolean}
        stuck: {type: array, items: {type: integer}}
        lost: {type: array, items: {type: integer}}
