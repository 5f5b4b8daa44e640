from vqweb.cli import main

main()
