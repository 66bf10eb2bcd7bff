// A function of many arguments that gives its own derivatives, such as a normal integral.
#pragma once

#include <span>

#include "formula/column_math.hpp"
#include "normal/integrator.hpp"

namespace covlab {

/// What the routines of one evaluation share.
struct Calling {
  normal::IntegrationOptions integration{};
  normal::Effort effort = normal::Effort::usual;
  const std::vector<normal::Plans>* held = nullptr;  ///< one for each integral, in turn
  std::vector<normal::Plans>* made = nullptr;        ///< receives them, where none are held
  std::uint64_t stream = 0;                          ///< of points, or of random draws
  std::size_t integrals = 0;                         ///< so far
};

struct CallRows {
  std::span<const Operand> arguments;
  std::size_t rows;
  /// For the value, and then either none or one for the derivative by each argument.
  std::span<double* const> outputs;
  const char* wanted = nullptr;  ///< if given, 0 for a row whose outputs may be anything

  [[nodiscard]] double at(std::size_t argument, std::size_t row) const {
    return arguments[argument].values[arguments[argument].is_column ? row : 0];
  }
};

class Routine {
 public:
  virtual ~Routine() = default;
  /// Routines of one name do the same.
  [[nodiscard]] virtual std::string name() const = 0;
  virtual void run(const CallRows& call, Calling& calling) const = 0;
  [[nodiscard]] virtual bool is_random() const { return false; }
  /// How it integrates, if it does.
  [[nodiscard]] virtual std::optional<normal::Integration> integration(
      const normal::IntegrationOptions& /*options*/) const {
    return {};
  }
};

}  // namespace covlab
