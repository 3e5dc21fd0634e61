using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core;

namespace DistributedMining.Reports.Pages;

/// <summary>HTML or SVG under construction. Only a template's literal parts are markup; every text put into one is escaped.</summary>
internal sealed class Markup
{
    private readonly StringBuilder text = new();

    public bool IsEmpty => text.Length == 0;

    public static Markup Of(Template template) => new Markup().Add(template);

    public static Markup Join(IEnumerable<Markup?> parts) => parts.Aggregate(new Markup(), (all, part) => all.Add($"{part}"));

    public Markup Add(Template template)
    {
        text.Append(template.Text);
        return this;
    }

    public override string ToString() => text.ToString();

    [InterpolatedStringHandler]
    internal readonly struct Template(int literalLength, int formattedCount)
    {
        public StringBuilder Text { get; } = new(literalLength + (8 * formattedCount));

        public void AppendLiteral(string literal) => Text.Append(literal);

        public void AppendFormatted(Markup? markup) => Text.Append(markup?.text);

        public void AppendFormatted(long number) => Text.Append(number.ToString(CultureInfo.InvariantCulture));

        /// <summary>A coordinate.</summary>
        public void AppendFormatted(double number, string format = "0.#") =>
            Text.Append((double.IsFinite(number) ? number : 0).ToString(format, CultureInfo.InvariantCulture));

        public void AppendFormatted(string? plain)
        {
            foreach (Rune letter in (plain ?? "").EnumerateRunes())
            {
                Text.Append(letter.Value switch
                {
                    '<' => "&lt;",
                    '>' => "&gt;",
                    '&' => "&amp;",
                    '"' => "&quot;",
                    '\r' => "",
                    _ => Display.IsUnprintable(letter) ? string.Create(
                        CultureInfo.InvariantCulture, $"\\u{letter.Value:x4}") : letter.ToString(),
                });
            }
        }
    }
}
