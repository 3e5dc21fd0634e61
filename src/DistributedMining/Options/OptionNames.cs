using System.Text.Json;
using System.Text.RegularExpressions;

namespace DistributedMining;

/// <summary>
/// The library's errors, warnings and notices name options as C# does, in backticks and perhaps with a value: <c>`Fuzziness`</c>,
/// <c>`Missing = drop`</c>. This spells them for another front end, and leaves all other text as it is.
/// </summary>
public static partial class OptionNames
{
    private static readonly Lazy<Dictionary<string, (OptionInfo Option, bool IsOfHost)>> ByName = new(ListOptions);

    /// <summary>As flags: <c>--fuzziness</c>, <c>--missing drop</c>.</summary>
    public static string AsFlags(string message) => Respell(message, (option, _, value) => AsFlag(option, value));

    /// <summary>As fields of a request: <c>"fuzziness"</c>, <c>"missing": "drop"</c>. What only an operator can set stays a flag.</summary>
    public static string AsJsonFields(string message) =>
        Respell(message, (option, isOfHost, value) => isOfHost ? AsFlag(option, value) : AsField(option, value));

    /// <summary>Whether a name in backticks is that of an option.</summary>
    internal static bool IsKnown(string name) => ByName.Value.ContainsKey(name);

    [GeneratedRegex(@"`(?<name>(?:TlsFiles\.)?[A-Z][A-Za-z0-9]*)(?: = (?<value>[^`]+))?`")]
    internal static partial Regex Reference();

    private static string Respell(string message, Func<OptionInfo, bool, string?, string> spell)
    {
        ArgumentNullException.ThrowIfNull(message);
        return !message.Contains('`', StringComparison.Ordinal) ? message : Reference().Replace(message, match =>
            ByName.Value.TryGetValue(match.Groups["name"].Value, out var known)
                ? spell(known.Option, known.IsOfHost, match.Groups["value"].Success ? match.Groups["value"].Value : null)
                : match.Value);
    }

    private static string AsFlag(OptionInfo option, string? value) => (option.Name, value) switch
    {
        (nameof(JobOptions.Output), _) => "--out and --as",
        (nameof(RowOutput.Mode), not null) => $"--{value}",
        (_, null) => option.Flag,
        _ when value == "false" && Unwrapped(option) == typeof(bool) => $"--no-{option.Flag[2..]}",
        (nameof(KMeansOptions.K), _) => $"{option.Flag} {value.Replace(", MaxK = ", "..", StringComparison.Ordinal)}",
        _ => $"{option.Flag} {value}",
    };

    private static string AsField(OptionInfo option, string? value)
    {
        if (value is null)
        {
            return $"\"{option.JsonName}\"";
        }

        // A request names a dataset, where the library and the console name a file.
        value = option.Name == nameof(ReadOptions.Rejects) ? "NAME" : value;
        Type type = Unwrapped(option);
        string json = type.IsPrimitive && type != typeof(char)
            ? value.Replace(", MaxK = ", ", \"max_k\": ", StringComparison.Ordinal)
            : Quote(value.Trim('\''));
        if (type != typeof(string) && type.IsAssignableTo(typeof(System.Collections.IEnumerable)))
        {
            int equals = value.LastIndexOf('=');
            json = option.Name is nameof(ReadOptions.Types) or nameof(ReadOptions.ExactTypes) && equals > 0
                ? $"{{{Quote(value[..equals])}: {Quote(value[(equals + 1)..])}}}"
                : $"[{json}]";
        }

        return $"\"{option.JsonName}\": {json}";
    }

    private static string Quote(string text) => JsonSerializer.Serialize(text, ResultJson.Options);

    private static Type Unwrapped(OptionInfo option) =>
        Nullable.GetUnderlyingType(option.Property.PropertyType) ?? option.Property.PropertyType;

    /// <summary>Options of one name are spelt alike, whichever record declares them.</summary>
    private static Dictionary<string, (OptionInfo, bool)> ListOptions()
    {
        IEnumerable<Type> ofRequests = typeof(JobOptions).Assembly.GetExportedTypes()
            .Where(type => !type.IsAbstract && type.IsAssignableTo(typeof(JobOptions)))
            .OrderBy(type => type.Name, StringComparer.Ordinal)
            .Concat([typeof(RowOutput), typeof(ReadOptions), typeof(WriteOptions), typeof(LoadOptions), typeof(StreamOptions)]);
        Dictionary<string, (OptionInfo, bool)> byName = [];
        foreach (OptionInfo option in ofRequests.SelectMany(OptionInfo.Of))
        {
            byName.TryAdd(option.Name, (option, false));
        }

        foreach (OptionInfo option in OptionInfo.Of(typeof(EngineOptions)))
        {
            byName.TryAdd(option.Name, (option, true));
        }

        foreach (OptionInfo option in OptionInfo.Of(typeof(TlsFiles)))
        {
            byName.Add($"{nameof(TlsFiles)}.{option.Name}", (option, true));
        }

        return byName;
    }
}
