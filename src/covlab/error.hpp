#pragma once

#include <stdexcept>

#pragma GCC visibility push(default)
namespace covlab {

/// The user's config, data or arguments are wrong. The message names the place, the value and
/// the remedy. The program exits with status 2; inside a study it fails one fit.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace covlab
#pragma GCC visibility pop
