using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using System.Text.RegularExpressions;
using DistributedMining.Core.Tables;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>Texts made of other values: by a format, a code point or a hash. The binder gives a format's arguments as texts.</summary>
internal static partial class FormatFunctions
{
    private const DataType Text = DataType.Text;
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    [SuppressMessage("Security", "CA5351", Justification = "SQL's md5 is a fingerprint that other systems can repeat.")]
    public static IEnumerable<Function> All() =>
    [
        ByRow("printf", [Text], Text, (x, result, i) => result.Set(i, Fill(PrintfField(), x, i))) with { IsVariadic = true },
        ByRow("format", [Text], Text, (x, result, i) => result.Set(i, Fill(BracedField(), x, i))) with { IsVariadic = true },
        ByRow("md5", [Text], Text, (x, result, i) => result.Set(i, Convert.ToHexStringLower(MD5.HashData(x[0].Text(i))))),
        ByRow("sha256", [Text], Text, (x, result, i) => result.Set(i, Convert.ToHexStringLower(SHA256.HashData(x[0].Text(i))))),
        Of("chr", (long code) => code <= int.MaxValue && code >= 0 && Rune.IsValid((int)code)
            ? char.ConvertFromUtf32((int)code)
            : throw new BadValueException($"chr takes a Unicode code point, and {code} is none.")),
    ];

    [GeneratedRegex(
        @"%(?<literal>%)|%(?:(?<position>[1-9][0-9]?)\$)?(?<flags>[-+ 0,]*)(?<width>[0-9]{1,4})?(?:\.(?<digits>[0-9]{1,2}))?(?<type>.?)")]
    private static partial Regex PrintfField();

    [GeneratedRegex(
        @"\{(?<literal>\{)|\}(?<literal>\})|\{(?<index>[0-9]{1,2})?(?::(?<flags>[<>]?[+ ]?0?)(?<width>[0-9]{1,4})?(?<flags>,)?"
        + @"(?:\.(?<digits>[0-9]{1,2}))?(?<type>[^}]*))?\}")]
    private static partial Regex BracedField();

    private static string Fill(Regex fields, Values[] x, int i)
    {
        int next = 1;
        return fields.Replace(x[0].Get<string>(i), field =>
        {
            int? Number(string group) => field.Groups[group].Success ? int.Parse(field.Groups[group].Value, Plain) : null;
            if (field.Groups["literal"].Success)
            {
                return field.Groups["literal"].Value;
            }

            int position = Number("position") ?? Number("index") + 1 ?? next++;
            string value = position < x.Length
                ? x[position].Get<string>(i)
                : throw new BadValueException($"The format has no value for {field.Value}.");
            string flags = string.Concat(field.Groups["flags"].Captures), type = field.Groups["type"].Value;
            bool isNumber = type is not ("s" or "") || (field.Value[0] == '{' && double.TryParse(value, Plain, out _));
            string text = Spell(value, type.Length == 0 && flags.Contains(',') ? "d" : type, Number("digits"), flags.Contains(','));
            text = isNumber && !text.StartsWith('-') ? string.Concat(flags.Where(flag => flag is '+' or ' ').Take(1)) + text : text;
            int padding = Math.Max(0, (Number("width") ?? 0) - text.EnumerateRunes().Count());
            return flags.AsSpan().ContainsAny('-', '<')
                || (field.Value[0] == '{' && !isNumber && !flags.Contains('>')) ? text + new string(' ', padding)
                : isNumber && flags.Contains('0') ? text.Insert(text[0] is '-' or '+' or ' ' ? 1 : 0, new string('0', padding))
                : new string(' ', padding) + text;
        });
    }

    private static string Spell(string value, string type, int? digits, bool groups) => type switch
    {
        "s" or "" => digits is { } most ? string.Concat(value.EnumerateRunes().Take(most)) : value,
        "d" or "i" or "x" or "X" when long.TryParse(value, Plain, out long whole) =>
            whole.ToString(type is "x" or "X" ? type : groups ? "N0" : "D", Plain),
        "f" or "e" or "g" when double.TryParse(value, Plain, out double real) => !double.IsFinite(real) ? value : type switch
        {
            "f" => real.ToString((groups ? "N" : "F") + (digits ?? 6).ToString(Plain), Plain),
            "e" => real.ToString($"0.{new string('0', digits ?? 6)}e+00", Plain),
            _ => real.ToString("g" + Math.Max(1, digits ?? 6).ToString(Plain), Plain),
        },
        _ => throw new BadValueException(
            $"'{Conversions.Shorten(value)}' can't be formatted as '{type}'. "
            + "Use s for texts, d or x for integers, and f, e or g for numbers."),
    };
}
