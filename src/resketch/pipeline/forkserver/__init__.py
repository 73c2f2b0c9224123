"""Run local jobs in forks of one process that has imported the libraries."""
