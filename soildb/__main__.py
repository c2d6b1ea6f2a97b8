from soildb.cli import main

main()
