namespace DistributedMining;

/// <summary>Marks an option whose value is a column's name, or a list of names and patterns. No other text is taken for one.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class NamesColumnsAttribute : Attribute;

/// <summary>Marks a number from 0 to 1, which a front end may also take as a percentage.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class ShareAttribute : Attribute;

/// <summary>Says how a command line spells an option, where that does not follow from the option's name and type.</summary>
/// <param name="name">The flag, without its dashes.</param>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class FlagAttribute(string? name = null) : Attribute
{
    public string? Name => name;

    /// <summary>What stands for its value in the help, and tells completion what to offer.</summary>
    public string? Value { get; set; }
}

/// <summary>Marks a dataset whose JSON fields the job reads in place, so that it is not copied to give them columns.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class ReadInPlaceAttribute : Attribute;
