using System.CommandLine;
using System.Numerics;

namespace DistributedMining.Client.Commands;

/// <summary>Makes flags whose values are parsed, and refused, in one way. An absent flag gives null.</summary>
internal static class Flags
{
    public static Option<bool> Switch(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<string?> Text(string name, string placeholder, string description) =>
        new(name) { Description = description, HelpName = placeholder };

    public static Option<T?> Number<T>(string name, string description)
        where T : struct, INumber<T>
    {
        bool whole = typeof(T) != typeof(double);
        return Parsed(name, whole ? "N" : "X", description, whole ? "a whole number" : "a number", ParseNumber<T>);
    }

    public static T? ParseNumber<T>(string text)
        where T : struct, INumber<T> =>
        T.TryParse(text.Replace("_", "", StringComparison.Ordinal), NumberStyles.Float, CultureInfo.InvariantCulture, out T value)
        && T.IsFinite(value) ? value : null;

    /// <summary><c>0.05</c> or <c>5%</c>. A bare number above 1 is refused, as a forgotten percent sign is likelier than not.</summary>
    public static double? ParseShare(string text) =>
        decimal.TryParse(text.EndsWith('%') ? text[..^1] : text, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal number)
        // By way of its digits, so that 7% and 0.07 are the same double.
        && double.Parse((text.EndsWith('%') ? number / 100 : number).ToString(CultureInfo.InvariantCulture),
            CultureInfo.InvariantCulture) is >= 0 and <= 1 and double share
            ? share
            : null;

    /// <summary>Comma-separated names or <c>*</c> patterns. A name with a comma in it goes in double quotes.</summary>
    public static Option<string[]?> Columns(string name, string description) =>
        Parsed(name, "COLS", description, "column names between commas", ParseList);

    public static string[]? ParseList(string text)
    {
        List<string> names = [];
        bool quoted = false;
        for (int i = 0, start = 0; i <= text.Length; i++)
        {
            if (i == text.Length || (text[i] == ',' && !quoted))
            {
                string name = text[start..i].Trim();
                names.Add(name is ['"', .. string inner, '"'] ? inner.Replace("\"\"", "\"", StringComparison.Ordinal) : name);
                start = i + 1;
            }
            else if (text[i] == '"' && (quoted || text.AsSpan(start, i - start).TrimStart() is [] or ['"', ..]))
            {
                quoted = !quoted;
            }
        }

        return names.Contains("") ? null : [.. names];
    }

    /// <summary>One of an enum's members, written in lower case.</summary>
    public static Option<T?> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        string[] words = [.. Enum.GetNames<T>().Select(word => word.ToLowerInvariant())];
        return Parsed<T?>(name, string.Join('|', words), description, $"one of {string.Join(", ", words)}", text =>
            words.Contains(text.ToLowerInvariant()) ? Enum.Parse<T>(text, ignoreCase: true) : null);
    }

    /// <summary>A flag with a parser of its own, which gives null for a text that is not <paramref name="expected"/>.</summary>
    public static Option<T?> Parsed<T>(string name, string placeholder, string description, string expected, Func<string, T?> parse) =>
        new(name)
        {
            Description = description,
            HelpName = placeholder,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result =>
            {
                T? value = parse(result.Tokens[^1].Value);
                if (value is null)
                {
                    result.AddError($"{name} takes {expected}, not '{result.Tokens[^1].Value}'.");
                }

                return value;
            },
        };
}
