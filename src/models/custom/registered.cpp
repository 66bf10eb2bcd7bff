#include "models/custom/registered.hpp"

#include <utility>

#include "formula/routine.hpp"

namespace covlab {
namespace custom {
namespace {

std::map<std::string, ModelDefinition>& model_registry() {
  static std::map<std::string, ModelDefinition> models;
  return models;
}

/// Its arguments are the parameters, the lower triangle of each covariance, and then the columns.
class RegisteredRoutine : public Routine {
 protected:
  RegisteredRoutine(const ModelDefinition& model, Names columns)
      : model_(model), columns_(std::move(columns)), names_{model.parameters, columns_, {}} {
    for (const auto& [name, variables] : model.covariances) names_.covariances.push_back(name);
  }

  [[nodiscard]] std::size_t first_column(const CallRows& call) const {
    return call.arguments.size() - columns_.size();
  }

  /// `values` has room for all the arguments.
  static void load(const CallRows& call, std::size_t row, std::vector<double>& values) {
    for (std::size_t k = 0; k < values.size(); ++k) values[k] = call.at(k, row);
  }

  template <typename Real>
  [[nodiscard]] Observation<Real> observation(std::span<const Real> parameters,
                                              std::span<const double> all) const {
    std::vector<Square<Real>> covariances;
    auto next = parameters.begin() + std::ssize(model_.parameters);
    for (const auto& [name, variables] : model_.covariances) {
      Square<Real>& matrix =
          covariances.emplace_back(variables.size(), std::vector<Real>(variables.size()));
      for (std::size_t i = 0; i < variables.size(); ++i) {
        for (std::size_t j = 0; j <= i; ++j) matrix[i][j] = matrix[j][i] = *next++;
      }
    }
    return {names_, parameters.first(model_.parameters.size()), all.last(columns_.size()),
            std::move(covariances)};
  }

  const ModelDefinition& model_;

 private:
  Names columns_;
  ObservationNames names_;
};

class RegisteredLikelihood : public RegisteredRoutine {
 public:
  explicit RegisteredLikelihood(const ModelDefinition& model)
      : RegisteredRoutine(model, joined(model.covariates, model.outcomes)) {}

  [[nodiscard]] std::string name() const override { return "log_likelihood"; }

  void run(const CallRows& call, Calling& /*calling*/) const override {
    std::vector<double> values(call.arguments.size());
    std::vector<double> slopes(values.size());
    const std::size_t count = first_column(call);
    const auto of_row = [&](std::span<const Number> parameters) {
      return model_.log_likelihood(observation(parameters, values));
    };
    for (std::size_t row = 0; row < call.rows; ++row) {
      load(call, row, values);
      call.outputs[0][row] =
          gradient(of_row, std::span(values).first(count), std::span(slopes).first(count));
      for (std::size_t k = 1; k < call.outputs.size(); ++k) call.outputs[k][row] = slopes[k - 1];
    }
  }
};

/// One outcome of the draw. Each repeats it, on the same stream.
class RegisteredDraw : public RegisteredRoutine {
 public:
  RegisteredDraw(const ModelDefinition& model, std::size_t outcome)
      : RegisteredRoutine(model, model.covariates), outcome_(outcome) {}

  [[nodiscard]] std::string name() const override { return "draw " + model_.outcomes[outcome_]; }
  [[nodiscard]] bool is_random() const override { return true; }

  void run(const CallRows& call, Calling& calling) const override {
    Random random(fmt::format("{}/draw", calling.stream));
    std::vector<double> values(call.arguments.size());
    for (std::size_t row = 0; row < call.rows; ++row) {
      load(call, row, values);
      const std::vector<double> outcomes = model_.draw(
          observation<double>(std::span(values).first(first_column(call)), values), random);
      if (outcomes.size() != model_.outcomes.size())
        reject("the model's draw returns {}, but its outcomes are {}. Return one for each.",
               counted(outcomes.size(), "value"), join(model_.outcomes));
      call.outputs[0][row] = outcomes[outcome_];
    }
  }

 private:
  std::size_t outcome_;
};

}  // namespace

const std::map<std::string, ModelDefinition>& registered_models() { return model_registry(); }

void declare_registered(const std::string& name, Spec& spec) {
  const ModelDefinition& model = registered_models().at(name);
  spec.title = name + ", as its program defines it";
  spec.parameters = model.parameters;
  for (const auto& [parameter, limits] : model.bounds)
    spec.bounds[parameter] = {limits.first, limits.second};
  for (const auto& [own, variables] : model.covariances)
    spec.covariances.push_back({own, variables, spec.place});
}

void define_registered(const std::string& name, Spec& spec) {
  const ModelDefinition& model = registered_models().at(name);
  std::vector<Expression> operands;
  for (const std::string& parameter : model.parameters)
    operands.push_back(Expression::name(parameter));
  for (const auto& [own, variables] : model.covariances) {
    for (std::size_t i = 0; i < variables.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        operands.push_back(
            spec.scope.look_up(fmt::format("cov({},{})", variables[i], variables[j]), 0));
    }
  }
  for (const std::string& column : model.covariates)
    operands.push_back(spec.scope.look_up(column, 0));
  for (std::size_t k = 0; k < model.outcomes.size(); ++k) {
    Outcome& outcome = spec.outcomes.emplace_back(Outcome{model.outcomes[k], spec.place});
    if (!model.draw) continue;
    const Expression draw = Expression::call(std::make_shared<RegisteredDraw>(model, k), operands);
    outcome.draw = {spec.scope.shared(draw.with_source("the draw of " + name)), spec.place};
  }
  for (const std::string& column : model.outcomes) operands.push_back(Expression::name(column));
  spec.log_likelihood = {Expression::call(std::make_shared<RegisteredLikelihood>(model), operands)
                             .with_source("that of " + name),
                         spec.place};
}

}  // namespace custom

Names registered_families() {
  Names names;
  for (const auto& [name, model] : custom::registered_models()) names.push_back(name);
  return names;
}

void register_model(const std::string& name, ModelDefinition model) {
  if (!model.log_likelihood || model.outcomes.empty())
    reject("register_model: '{}' needs a log_likelihood and outcomes. Give it both.", name);
  for (const auto& [parameter, limits] : model.bounds) {
    if (!contains(model.parameters, parameter) || !(limits.first < limits.second))
      reject(
          "register_model: '{}' has the bounds {} and {} for '{}'. Give a lower and a higher one, "
          "for one of its parameters.",
          name, limits.first, limits.second, parameter);
  }
  for (const auto& [own, variables] : model.covariances) {
    if (variables.empty())
      reject("register_model: the covariance '{}' of '{}' has no variables. Give it some.", own,
             name);
  }
  custom::model_registry()[name] = std::move(model);
}

std::size_t ObservationNames::position(const std::vector<std::string>& names, std::string_view name,
                                       const char* kind) {
  const int found = index_of(names, name);
  if (found < 0)
    reject("the model's function asks for the {} '{}', which it does not have there. {}", kind,
           name, suggestion(name, names));
  return found;
}

}  // namespace covlab
