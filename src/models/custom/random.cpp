// Random draws. Each has its own stream, so that adding one to a model changes no other.
#include "dgp/distributions.hpp"
#include "formula/routine.hpp"
#include "models/custom/scope.hpp"

namespace covlab::custom {
namespace {

/// Its value is missing for arguments that the distribution cannot have.
class RandomRoutine : public Routine {
 public:
  RandomRoutine(const Distribution& distribution, std::string stream)
      : distribution_(distribution), stream_(std::move(stream)) {}

  [[nodiscard]] std::string name() const override { return "draw " + stream_; }
  [[nodiscard]] bool is_random() const override { return true; }

  void run(const CallRows& call, Calling& calling) const override {
    Random random(fmt::format("{}/{}", calling.stream, stream_));
    std::vector<double> arguments(call.arguments.size());
    for (std::size_t row = 0; row < call.rows; ++row) {
      for (std::size_t k = 0; k < arguments.size(); ++k) arguments[k] = call.at(k, row);
      call.outputs[0][row] = distribution_.accepts(arguments)
                                 ? distribution_.function.draw(arguments, random)
                                 : missing;
    }
  }

 private:
  const Distribution& distribution_;
  std::string stream_;
};

/// The arguments that have usual values may be left out, but only together.
Function drawing(const Distribution& distribution) {
  const auto& arguments = distribution.arguments;
  const std::size_t required =
      std::ranges::count_if(arguments, [](const auto& argument) { return !argument.usual; });
  const auto expand = [&distribution, &arguments, required](const Invocation& invocation,
                                                            Scope& scope) {
    const std::size_t count = invocation.arguments.size();
    if (count > required && count < arguments.size())
      throw Misuse(fmt::format("give {}, or neither", join(names_of(arguments), " and ")));
    std::vector<Expression> operands;
    for (std::size_t k = 0; k < count; ++k) operands.push_back(scope.number(invocation, k));
    for (std::size_t k = count; k < arguments.size(); ++k)
      operands.emplace_back(arguments[k].usual.value());
    return scope.shared(
        Expression::call(std::make_shared<RandomRoutine>(distribution, scope.next_stream()),
                         operands)
            .with_source(invocation.source));
  };
  return {distribution.name, distribution.function.signature, required,
          distribution.function.is_variadic ? any_count : arguments.size(), expand};
}

}  // namespace

Expression standard_normal(const std::string& stream, Scope& scope) {
  const auto routine = std::make_shared<RandomRoutine>(distribution_named("normal"), stream);
  return scope.shared(
      Expression::call(routine, {Expression(0), Expression(1)}).with_source(stream));
}

std::vector<Function> random_functions() {
  std::vector<Function> all;
  for (const Distribution& distribution : distributions()) {
    if (distribution.function.draw != nullptr) all.push_back(drawing(distribution));
  }
  return all;
}

}  // namespace covlab::custom
