using System.Reflection;
using System.Text.Json;

namespace DistributedMining;

/// <summary>One option as its record declares it. Front ends make their flags, fields and forms from these.</summary>
public sealed class OptionInfo
{
    private readonly FlagAttribute? flag;

    private OptionInfo(PropertyInfo property)
    {
        Property = property;
        flag = property.GetCustomAttribute<FlagAttribute>();
    }

    /// <summary>The property that declares it, with its type and its documentation.</summary>
    public PropertyInfo Property { get; }

    /// <summary>Its name in C#, such as <c>MaxIterations</c>.</summary>
    public string Name => Property.Name;

    /// <summary>Its name in JSON, such as <c>max_iterations</c>.</summary>
    public string JsonName => JsonNamingPolicy.SnakeCaseLower.ConvertName(Name);

    /// <summary>Its flag, such as <c>--max-iterations</c>. Several options may share one.</summary>
    public string Flag
    {
        get
        {
            string word = flag?.Name ?? ToKebabCase(Name);
            return (word.Length == 1 ? "-" : "--") + word;
        }
    }

    /// <summary>What stands for its value in a usage line, such as <c>FILE</c>; null if that follows from its type.</summary>
    public string? ValueName => flag?.Value;

    /// <summary>Whether its value names one column or several.</summary>
    public bool NamesColumns => Property.IsDefined(typeof(NamesColumnsAttribute));

    /// <summary>Whether it is a number from 0 to 1, which may be written as a percentage.</summary>
    public bool IsShare => Property.IsDefined(typeof(ShareAttribute));

    /// <summary>The options of a record: its own in their order, then those of its bases.</summary>
    public static IReadOnlyList<OptionInfo> Of(Type options)
    {
        ArgumentNullException.ThrowIfNull(options);
        List<OptionInfo> found = [];
        foreach (PropertyInfo property in options.GetProperties(BindingFlags.Public | BindingFlags.Instance))
        {
            if (property.SetMethod is { IsPublic: true })
            {
                found.Add(new OptionInfo(property));
            }
        }

        return found;
    }

    /// <summary>The JSON library's own policy would be loaded by every command, for this alone.</summary>
    private static string ToKebabCase(string name) =>
        string.Concat(name.Select((letter, place) => (char.IsUpper(letter) && place > 0 ? "-" : "") + char.ToLowerInvariant(letter)));
}
