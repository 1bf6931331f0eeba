# The quick checks of scripts/test, with the versions that it installs into .venv.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: djlint
        name: djLint
        entry: .venv/bin/djlint --lint
        language: system
        files: ^templates/.*\.html$
      - id: migrations
        name: migrations match the models
        entry: .venv/bin/django-admin makemigrations --check --dry-run --settings tests.settings
        language: system
        files: /models(/|\.py$)
        pass_filenames: false
