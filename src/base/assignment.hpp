// Parameters as users name them.
#pragma once

#include <string>
#include <vector>

namespace covlab {

/// A value that the user gave to a parameter, and where.
struct Assignment {
  std::string name;
  double value;
  std::string place;
};
using Assignments = std::vector<Assignment>;

/// One spelling for "corr(a,b)", "corr(b,a)" and "corr(a, b)", for use as a key.
std::string parameter_key(const std::string& name);
bool is_same_parameter(const std::string& one, const std::string& other);

}  // namespace covlab
