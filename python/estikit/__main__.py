from estikit.cli import main

main()
