using System.Collections;
using System.Reflection;
using DistributedMining.Core;

namespace DistributedMining.Reports;

/// <summary>How to repeat a job: the library's options in C#.</summary>
internal static class RepeatCommand
{
    private const int MaxItems = 50;

    /// <summary>The options that differ from their defaults.</summary>
    public static string Of(JobOptions options)
    {
        Type type = options.GetType();
        object? usual = type.GetConstructor([])?.Invoke([]);
        IEnumerable<string> settings = Settable(type)
            .Where(property => property.Name != nameof(JobOptions.ForReport))
            .Where(property => usual is null || Literal(property.GetValue(options)) != Literal(property.GetValue(usual)))
            .Select(property => $"{property.Name} = {Literal(property.GetValue(options))}");
        return $"new {type.Name} {{ {string.Join(", ", settings)} }}";
    }

    private static IEnumerable<PropertyInfo> Settable(Type type) => type.GetProperties()
        .Where(property => property.SetMethod?.IsPublic == true)
        .OrderBy(property => property.Name, StringComparer.Ordinal);

    private static string Literal(object? value) => value switch
    {
        null => "null",
        bool flag => flag ? "true" : "false",
        string text => $"@\"{Display.Cut(text, 10_000).Replace("\"", "\"\"", StringComparison.Ordinal)}\"",
        Enum choice => $"{choice.GetType().Name}.{choice}",
        TimeSpan time => $"TimeSpan.FromMilliseconds({Literal(time.TotalMilliseconds)})",
        IFormattable number => number.ToString(null, CultureInfo.InvariantCulture),
        Dataset rows => rows.Name is null ? "rows" : $"await mining.OpenAsync({Literal(rows.Name)})",
        Model => "model",
        SplitPart part => $"new({Literal(part.Name)}, {Literal(part.Share)})",
        // A query finds its tables by the names in its text.
        IDictionary => "",
        IEnumerable items =>
            $"[{string.Join(", ", items.Cast<object>().Take(MaxItems + 1).Select((item, i) => i < MaxItems ? Literal(item) : "…"))}]",
        _ => "new() { " + string.Join(", ", Settable(value.GetType())
            .Where(property => property.GetValue(value) is not (null or false))
            .Select(property => $"{property.Name} = {Literal(property.GetValue(value))}")) + " }",
    };
}
