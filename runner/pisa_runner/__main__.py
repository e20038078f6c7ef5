from pisa_runner.cli import main

main()
