#include "covlab/covlab.hpp"

int main(int argc, char** argv) { return covlab::run_command_line(argc, argv); }
