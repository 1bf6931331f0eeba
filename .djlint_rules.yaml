# djLint's own limit on lines holds only for its formatter.
- rule:
    name: T100
    message: The line is longer than 120 characters.
    flags: re.MULTILINE
    patterns:
      - ^.{121,}$
