from tirosdr.cli import main

main()
