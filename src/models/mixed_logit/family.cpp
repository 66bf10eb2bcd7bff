// The family `mixed_logit`: a conditional logit whose coefficients vary over people. Beyond any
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
  spec.random = {};
  spec.forms = {};
  spec.effects.clear();
  spec.derived.clear();
  return spec;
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
    Vector natural(naturals.cols());
    for (Index draw = 0; draw < means.rows(); ++draw) {
      natural.head(means.cols()) = means.row(draw);
      const auto element = [&](Index i, Index j) { return triangles(draw, triangle_index(i, j)); };
      layout->spread->set(Matrix::NullaryExpr(size, size, element), natural);
      naturals.row(draw) = natural;
    }
    return estimands.values(naturals, chosen);
  };
  return {estimands.quantities(), values};
}

class MixedLogit : public systems::SystemModel {
 public:
  explicit MixedLogit(const Spec& spec) : SystemModel(spec), pooled_(without_random(spec)) {
    (void)pooled_.outline({});  // the samplers can hold and start only the coefficients
  }

  /// Its likelihood is on a fixed set of draws, with no control of their error. That serves
  /// prediction, but is not offered for estimation.
  [[nodiscard]] std::vector<Offer> offers() const override { return {Offer::posterior}; }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    Problem pooled = pooled_.bind(data, {.recentres = false});
    const auto rows = systems::rows_to_average(*spec_, pooled.sample);
    return {.pooled = std::move(pooled),
            .random = spec_->random,
            .panel =
                [spec = spec_](const Sample& sample, const std::vector<int>& people) {
                  return mixed_logit::Panel(*spec, sample, people);
                },
            .reported = [spec = spec_, rows](
                            const Blocks& blocks) { return reported_draws(*spec, rows, blocks); }};
  }

  [[nodiscard]] Names describe() const override {
    Names text = SystemModel::describe();
    text[0] = fmt::format(
        "The model is a mixed logit. Its normally distributed coefficients form the blocks {}.",
        spec_->random.partition_text(spec_->random.blocks));
    return text;
  }

 private:
  SystemModel pooled_;
};

}  // namespace

std::shared_ptr<const Model> read_mixed_logit(const json::Node& model, Settings& settings) {
  const json::Section section(model, family_keys("mixed_logit"), settings, "model.");
  systems::SystemConfig config = systems::read_choice(section);
  Spec& spec = config.spec;
  if (!spec.data.any_weight().empty()) {
    reject("{}: a mixed logit takes no weights. Remove \"{}\".", section.at("data").place,
           spec.data.weight.empty() ? "sampling_weight" : "weight");
  }
  spec.errors = logit::nested_errors({}, {});
  spec.random = systems::read_random(section, spec.parameters);
  if (!spec.equal.empty()) {
    reject("{}: the samplers take no \"equal\". Use one name for coefficients that are equal.",
           section.at("equal").place);
  }
  return config.laid_out(std::make_shared<MixedLogit>(spec));
}

}  // namespace covlab
