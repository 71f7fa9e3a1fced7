from arealstan.cli import main

main()
