from hydrobid.cli.app import main

main()
