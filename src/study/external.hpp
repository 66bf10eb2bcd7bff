// DGPs and estimators from outside: registered in C++, or any program.
#pragma once

#include "base/process.hpp"
#include "covlab/covlab.hpp"

namespace covlab {

const std::map<std::string, Dgp>& registered_dgps();
const std::map<std::string, Estimator>& registered_estimators();

/// The program reads a JSON request and writes the data set as CSV.
Dgp command_dgp(Command command);
/// The program reads the data set as CSV and writes the fit as JSON.
Estimator command_estimator(Command command);

}  // namespace covlab
