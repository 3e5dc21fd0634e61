namespace DistributedMining.Core.Serialization;

/// <summary>
/// Gives a type or a field the name under which it is stored, so that renaming or moving it in the code changes no store. Every field
/// of a stored type needs one, on the field, its property or its primary constructor's parameter. Never change a released name.
/// </summary>
/// <param name="name">A type's name is written only where it stands behind a base class or an interface.</param>
[AttributeUsage(
    AttributeTargets.Class | AttributeTargets.Struct | AttributeTargets.Enum | AttributeTargets.Field | AttributeTargets.Property
        | AttributeTargets.Parameter,
    Inherited = false)]
internal sealed class StoredAttribute(string name) : Attribute
{
    public string Name { get; } = name;

    /// <summary>
    /// A field's value in data that lacks it, as data from before the field was added does. A nullable field's default is null.
    /// Any other field that is missing is an error.
    /// </summary>
    public object? Default { get; set; }

    /// <summary>Makes the default an empty array, which an attribute can't spell for most types.</summary>
    public bool DefaultsToEmpty { get; set; }
}
