// The model families. A new one is a folder with a reader, and a line in families.cpp.
#pragma once

#include "json/section.hpp"
#include "models/model.hpp"

namespace covlab {

using ReadModel = std::shared_ptr<const Model>(const json::Node& model, Settings& settings);

/// The keys of a family's models. "" gives those of any family.
Names family_keys(const std::string& family);

/// The keys that a patch removes by changing the family. Between a custom model and another, those
/// are all that the new family lacks or writes otherwise.
Names keys_lost(const std::string& from, const std::string& to);

/// Reads `model` by its family.
ReadModel read_model;

/// The model that `text` states in JSON, with these parameters fixed too.
std::shared_ptr<const Model> model_holding(const std::string& text, const Values& held);

}  // namespace covlab
