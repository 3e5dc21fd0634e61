using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Sql.Functions;

/// <summary>
/// Rewrites a regular expression from the syntax of RE2, which DuckDB uses, into that of .NET, wherever the two would read it
/// differently. Only <c>\w</c>, <c>\d</c> and <c>\b</c> keep .NET's meaning, which covers all of Unicode.
/// </summary>
/// <param name="pattern">The expression.</param>
/// <param name="withSurrogates">Whether the result must also suit texts with surrogate pairs.</param>
internal sealed partial class Re2Syntax(string pattern, bool withSurrogates)
{
    private const int FirstAstral = 0x10000, LastAstral = 0x10FFFF;
    private const string Surrogates = @"\uD800-\uDFFF", AnyAstral = @"[\uD800-\uDBFF][\uDC00-\uDFFF]";

    /// <summary>Each class as pairs of a first and a last character, in order.</summary>
    private static readonly Dictionary<string, string> AsciiClasses = new()
    {
        ["alnum"] = "09AZaz",
        ["alpha"] = "AZaz",
        ["ascii"] = "\0\x7F",
        ["blank"] = "\t\t  ",
        ["cntrl"] = "\0\x1F\x7F\x7F",
        ["digit"] = "09",
        ["graph"] = "!~",
        ["lower"] = "az",
        ["print"] = " ~",
        ["punct"] = "!/:@[`{~",
        ["space"] = "\t\r  ",
        ["upper"] = "AZ",
        ["word"] = "09AZ__az",
        ["xdigit"] = "09AFaf",
    };

    private readonly Stack<(bool Multiline, bool DotTakesNewline)> outerFlags = new();
    private (bool Multiline, bool DotTakesNewline) flags;
    private int position;

    /// <summary>How many of <c>*</c>, <c>+</c> and <c>{</c> have been read.</summary>
    public int Loops { get; private set; }

    /// <summary>How many of <c>?</c> and <c>|</c> have been read.</summary>
    public int Choices { get; private set; }

    /// <summary>Whether a loop's body is a group.</summary>
    public bool RepeatsGroup { get; private set; }

    /// <exception cref="ArgumentException">The pattern is malformed.</exception>
    public string ToDotNet()
    {
        var result = new StringBuilder();
        for (bool followsGroup = false; position < pattern.Length;)
        {
            string item = ReadItem();
            Loops += item is "*" or "+" or "{" ? 1 : 0;
            Choices += item is "?" or "|" ? 1 : 0;
            RepeatsGroup |= followsGroup && item is "*" or "+" or "{";
            followsGroup = item == ")";
            result.Append(item);
        }

        return result.ToString();
    }

    [GeneratedRegex(@"\G\((?:\?P?<\w+>|\?(?<on>[a-zA-Z]*)(?:-(?<off>[a-zA-Z]*))?[:)])?")]
    private static partial Regex GroupStart();

    [GeneratedRegex(@"\G\[:(?<not>\^)?(?<name>\w*):\]")]
    private static partial Regex AsciiClass();

    [GeneratedRegex(@"\G\\(?:[dDwW]|(?<p>[pP])(?:(?<name>[A-Z])|\{(?<not>\^)?(?<name>[\w-]+)\}))")]
    private static partial Regex UnicodeClass();

    [GeneratedRegex(
        @"\G\\(?:x\{(?<hex>[0-9a-fA-F]{1,6})\}|x(?<hex>[0-9a-fA-F]{2})|u(?<hex>[0-9a-fA-F]{4})|(?<octal>0[0-7]{0,2}|[1-7][0-7]{1,2}))")]
    private static partial Regex CharacterCode();

    [GeneratedRegex(@"\G\\Q(?<text>.*?)(?:\\E|\z)", RegexOptions.Singleline)]
    private static partial Regex Quotation();

    private string ReadItem()
    {
        if (Accept(GroupStart()) is { } group)
        {
            return Open(group);
        }

        if (Accept(Quotation()) is { } quoted)
        {
            return string.Concat(quoted.Groups["text"].Value.EnumerateRunes().Select(rune => Literal(rune.Value)));
        }

        var set = new CharacterSet();
        if (ReadShorthand(set))
        {
            return set.ToPattern(negated: false, withSurrogates);
        }

        char next = pattern[position];
        if (char.IsHighSurrogate(next) || CharacterCode().IsMatch(pattern, position))
        {
            return Literal(ReadCharacter());
        }

        position++;
        flags = next == ')' && outerFlags.Count > 0 ? outerFlags.Pop() : flags;
        return next switch
        {
            '[' => ReadClass(),
            '.' when withSurrogates => $"(?:[^{(flags.DotTakesNewline ? "" : @"\n")}{Surrogates}]|{AnyAstral})",
            '$' when !flags.Multiline => @"\z",
            '\\' when position < pattern.Length => pattern[position++] is var escaped && escaped == '_' ? "_" : $@"\{escaped}",
            _ => next.ToString(),
        };
    }

    /// <summary>A group loses its name, since .NET would number it after those without one.</summary>
    private string Open(Match group)
    {
        if (!group.Value.EndsWith(')'))
        {
            outerFlags.Push(flags);
        }

        bool After(char flag, bool before) =>
            !group.Groups["off"].ValueSpan.Contains(flag) && (before || group.Groups["on"].ValueSpan.Contains(flag));
        flags = (After('m', flags.Multiline), After('s', flags.DotTakesNewline));
        return group.Value.EndsWith('>') ? "(" : group.Value;
    }

    private string ReadClass()
    {
        var set = new CharacterSet();
        bool negated = Accept("^");
        do
        {
            if (Accept(AsciiClass()) is { } named)
            {
                set.AddPairs(
                    AsciiClasses.GetValueOrDefault(named.Groups["name"].Value)
                        ?? throw new ArgumentException($"There is no class {named.Value}."),
                    named.Groups["not"].Success);
            }
            else if (!ReadShorthand(set))
            {
                int first = ReadCharacter();
                int last = !pattern.AsSpan(position).StartsWith("-]") && Accept("-") ? ReadCharacter() : first;
                set.Add(first, last >= first ? last : throw new ArgumentException("A range of characters runs backwards."));
            }
        }
        while (!Accept("]"));

        return set.ToPattern(negated, withSurrogates);
    }

    private bool ReadShorthand(CharacterSet set)
    {
        if (Accept(@"\s") || Accept(@"\S"))
        {
            set.AddPairs("\t\n\f\r  ", negated: pattern[position - 1] == 'S');
            return true;
        }

        if (Accept(UnicodeClass()) is not { } named)
        {
            return false;
        }

        bool isProperty = named.Groups["p"].Success, negated = char.IsUpper(named.Value[1]) != named.Groups["not"].Success;
        set.AddUnicodeClass(isProperty ? $@"\{(negated ? 'P' : 'p')}{{{named.Groups["name"].Value}}}" : named.Value, negated);
        return true;
    }

    private int ReadCharacter()
    {
        if (Accept(CharacterCode()) is { } code)
        {
            int value = code.Groups["hex"].Success
                ? Convert.ToInt32(code.Groups["hex"].Value, 16)
                : Convert.ToInt32(code.Groups["octal"].Value, 8);
            return value <= LastAstral ? value : throw new ArgumentException($"{code.Value} is not a character.");
        }

        bool isEscaped = Accept(@"\");
        if (position == pattern.Length)
        {
            throw new ArgumentException("A ] is missing.");
        }

        Rune.DecodeFromUtf16(pattern.AsSpan(position), out Rune rune, out int length);
        position += length;
        return !isEscaped || !Rune.IsLetterOrDigit(rune) ? rune.Value
            : "abtnvfr".IndexOf((char)rune.Value, StringComparison.Ordinal) is int control and >= 0 ? '\a' + control
            : throw new ArgumentException($@"\{rune} is not known.");
    }

    private static string Literal(int character) =>
        character < FirstAstral ? Escape(character) : $"(?:{char.ConvertFromUtf32(character)})";

    private static string Escape(int unit) => $@"\u{unit:X4}";

    private bool Accept(string text)
    {
        bool found = pattern.AsSpan(position).StartsWith(text);
        position += found ? text.Length : 0;
        return found;
    }

    private Match? Accept(Regex token)
    {
        Match match = token.Match(pattern, position);
        position += match.Length;
        return match.Success ? match : null;
    }

    /// <summary>
    /// A class of code points. A class in .NET matches one UTF-16 unit, so surrogate pairs become alternatives beside it.
    /// </summary>
    private sealed class CharacterSet
    {
        private readonly StringBuilder basic = new();
        private readonly List<(int First, int Last)> astral = [];

        public void Add(int first, int last)
        {
            if (first < FirstAstral)
            {
                basic.Append(Escape(first)).Append('-').Append(Escape(Math.Min(last, FirstAstral - 1)));
            }

            if (last >= FirstAstral)
            {
                astral.Add((Math.Max(first, FirstAstral), last));
            }
        }

        public void AddPairs(string pairs, bool negated)
        {
            IEnumerable<(int First, int Last)> ranges = pairs.Chunk(2).Select(pair => ((int)pair[0], (int)pair[1]));
            foreach ((int first, int last) in negated ? Complement(ranges, 0) : ranges)
            {
                Add(first, last);
            }
        }

        public void AddUnicodeClass(string name, bool negated)
        {
            basic.Append(name);
            if (negated)
            {
                Add(FirstAstral, LastAstral);
            }
        }

        public string ToPattern(bool negated, bool withSurrogates)
        {
            IEnumerable<string> single = basic.Length > 0 ? [$"[{(negated ? "^" : "")}{basic}-[{Surrogates}]]"]
                : negated ? [$"[^{Surrogates}]"]
                : [];
            IEnumerable<string> pairs = (negated ? Complement(astral, FirstAstral) : astral).SelectMany(AsPairs);
            return $"(?:{string.Join('|', withSurrogates || !single.Any() ? single.Concat(pairs) : single)})";
        }

        private static IEnumerable<(int First, int Last)> Complement(IEnumerable<(int First, int Last)> ranges, int next)
        {
            foreach ((int first, int last) in ranges.Order().Append((LastAstral + 1, LastAstral + 1)))
            {
                if (next < first)
                {
                    yield return (next, first - 1);
                }

                next = Math.Max(next, last + 1);
            }
        }

        private static IEnumerable<string> AsPairs((int First, int Last) range)
        {
            (string first, string last) = (char.ConvertFromUtf32(range.First), char.ConvertFromUtf32(range.Last));
            static string Span(int from, int to) => $"[{Escape(from)}-{Escape(to)}]";
            if (first[0] == last[0])
            {
                return [Escape(first[0]) + Span(first[1], last[1])];
            }

            string[] between = first[0] + 1 < last[0] ? [Span(first[0] + 1, last[0] - 1) + Span(0xDC00, 0xDFFF)] : [];
            return [Escape(first[0]) + Span(first[1], 0xDFFF), .. between, Escape(last[0]) + Span(0xDC00, last[1])];
        }
    }
}
