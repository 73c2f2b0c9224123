"""Run local jobs in forks of the fork server, one process that has imported the libraries."""
