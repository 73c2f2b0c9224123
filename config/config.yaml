# yaml-language-server: $schema=../workflow/schemas/config.schema.json
seed: 2026
formats: [png, pdf]
plugins: []
