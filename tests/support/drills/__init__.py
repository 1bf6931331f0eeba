"""An app that only the fault tests install. It holds real jobs still inside their transactions, to be killed there."""
