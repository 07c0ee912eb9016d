from arraycenter.cli import main

main()
