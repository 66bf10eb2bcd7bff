// The family `mixed_logit`: a conditional logit whose coefficients vary between people. Beyond any
// other system it has a kernel for each person's own coefficients, and so it offers a posterior.
#include "models/families.hpp"
#include "models/hierarchy.hpp"
#include "models/logit/errors.hpp"
#include "models/mixed_logit/panel.hpp"
#include "models/system/keys.hpp"
#include "models/system/layout.hpp"
#include "models/system/model.hpp"
#include "models/system/reported.hpp"

namespace covlab {
namespace {

using systems::Spec;

Spec without_random(Spec spec) {
  spec.further_columns = spec.reported_columns();
  const auto is_of_spread = [&](const Assignment& given) {
    return !contains(spec.parameters, given.name);
  };
  std::erase_if(spec.fixed, is_of_spread);
  std::erase_if(spec.start, is_of_spread);
  spec.random = {};
  spec.forms = {};
  spec.effects.clear();
  spec.derived.clear();
  return spec;
}

Vector natural_at(const systems::Layout& layout, const Vector& coefficients,
                  const Matrix& covariance) {
  Vector natural(layout.parameters.size());
  natural.head(coefficients.size()) = coefficients;
  layout.spreads[0].set(covariance, natural);
  return natural;
}

std::string why_unsampled(const json::Section& model, const Spec& spec) {
  if (!spec.data.any_weight().empty())
    return model.at("data").place +
           R"(: the samplers take no weights. Remove them, or use "estimator": "ml".)";
  if (!spec.equal.empty())
    return model.at("equal").place +
           R"(: the samplers take no "equal". Use one name for coefficients that are equal, or "estimator": "ml".)";
  if (spec.within.empty() && spec.classes.count == 1) return "";
  return model.place() + R"(: the samplers take no "within" or "classes". Use "estimator": "ml".)";
}

ReportedDraws reported_draws(Spec spec, const std::shared_ptr<const WeightedRows>& rows,
                             const Blocks& blocks) {
  spec.random.blocks = blocks;
  const auto layout =
      std::make_shared<const systems::Layout>(std::make_shared<const Spec>(spec), Levels());
  const Estimands estimands = systems::estimands_of(layout, rows);
  const auto values = [layout, estimands](const Matrix& means, const Matrix& triangles,
                                          const std::vector<Index>& chosen) {
    const int size = layout->spec->random.size();
    Matrix naturals(means.rows(), layout->parameters.size());
    for (Index draw = 0; draw < means.rows(); ++draw) {
      const auto element = [&](Index i, Index j) { return triangles(draw, triangle_index(i, j)); };
      naturals.row(draw) =
          natural_at(*layout, means.row(draw), Matrix::NullaryExpr(size, size, element));
    }
    return estimands.values(naturals, chosen);
  };
  return {estimands.quantities(), values};
}

class MixedLogit : public systems::SystemModel {
 public:
  MixedLogit(const Spec& spec, std::string unsampled)
      : SystemModel(spec), unsampled_(std::move(unsampled)) {}

  [[nodiscard]] std::vector<Offer> offers() const override {
    if (spec_->random.empty()) return {Offer::likelihood};
    return {Offer::posterior, Offer::likelihood};
  }

  [[nodiscard]] Structure structure() const override {
    Structure result = SystemModel::structure();
    result.unsampled = unsampled_;
    result.held_spread = names_of(spec_->fixed);
    std::erase_if(result.held_spread,
                  [&](const std::string& name) { return contains(spec_->parameters, name); });
    return result;
  }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    Problem pooled = SystemModel(without_random(*spec_)).bind(data, {.recentres = false});
    const auto rows = systems::rows_to_average(*spec_, pooled.sample);
    const auto layout = std::make_shared<const systems::Layout>(spec_, Levels());
    Spec full = *spec_;
    full.random.blocks = {full.random.positions};
    full.effects.clear();
    full.derived.clear();
    return {.pooled = std::move(pooled),
            .bind = std::bind_front(&SystemModel::bind, SystemModel(full)),
            .random = layout->spreads[0].random(),
            .held = layout->spreads[0].held(),
            .natural =
                [layout](const Vector& coefficients, const Matrix& covariance) {
                  return natural_at(*layout, coefficients, covariance);
                },
            .panel =
                [spec = spec_](const Sample& sample, const std::vector<int>& people) {
                  return mixed_logit::Panel(*spec, sample, people);
                },
            .reported = [spec = spec_, rows](
                            const Blocks& blocks) { return reported_draws(*spec, rows, blocks); }};
  }

  [[nodiscard]] Names describe() const override {
    Names text = SystemModel::describe();
    text[0] = "The model is a mixed logit.";
    return text;
  }

 private:
  std::string unsampled_;
};

}  // namespace

std::shared_ptr<const Model> read_mixed_logit(const json::Node& model, Settings& settings) {
  const json::Section section(model, family_keys("mixed_logit"), settings, "model.");
  systems::SystemConfig config = systems::read_choice(section);
  Spec& spec = config.spec;
  if (!section.has("classes")) (void)section.at("random");
  spec.errors = logit::nested_errors({}, {});
  return config.laid_out(std::make_shared<MixedLogit>(spec, why_unsampled(section, spec)));
}

}  // namespace covlab
