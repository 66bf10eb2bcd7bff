// Simulating how people differ.
#pragma once

#include "covlab/random.hpp"
#include "models/common/layout.hpp"

namespace covlab {

/// Adds a column for each random coefficient: its mean, a person's deviation and the row's.
void add_own_coefficients(const CommonLayout& layout, const Vector& natural, Random& random,
                          Table& data);

/// Draws as if everyone were in the first class.
using DrawClass = std::function<Table(const Vector& natural, const Table& covariates, Random&)>;

/// Every class draws all the rows from the same random numbers, and each row keeps its own class's.
Table draw_over_classes(const CommonLayout& layout, const Vector& natural, const DrawClass& draw,
                        const Table& covariates, Random& random);

/// Throws InputError unless the covariates have the people and periods that the model needs.
void require_panel(const CommonSpec& spec, bool needs_people, const Table& covariates,
                   const std::string& place);

}  // namespace covlab
