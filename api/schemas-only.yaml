overlay: 1.0.0
info: {title: "Generate the schemas alone, since every exported name is a promise", version: "1"}
actions:
  - {target: "$.paths.*", remove: true}
  - {target: $.components.parameters, remove: true}
  - {target: $.components.responses, remove: true}
  - {target: $.components.schemas.HistoryCsv, remove: true}
