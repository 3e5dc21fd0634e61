using System.Text.RegularExpressions;

namespace DistributedMining.Sql.Functions;

/// <summary>
/// A pattern that is matched in linear time. .NET's automaton ensures that, but is slow at captures, so a short text goes to the
/// backtracking engine if the pattern's shape bounds the work.
/// </summary>
internal sealed class RegularExpression
{
    private const int MaxBacktrackingBits = 20;

    // Compiling to machine code takes as long as about so many matches.
    private const int UsesBeforeCompiling = 2000;

    private readonly Regex automaton;
    // A Regex keeps one matcher for reuse, and threads that share it would make a new one for most matches.
    private readonly Lazy<Regex>[] backtracking;
    private readonly int maxBacktrackedLength;
    private int uses;

    /// <exception cref="ArgumentException">The pattern is malformed.</exception>
    /// <exception cref="NotSupportedException">It can't be matched in linear time.</exception>
    public RegularExpression(string pattern, bool ignoreCase)
    {
        RegexOptions options = RegexOptions.CultureInvariant | (ignoreCase ? RegexOptions.IgnoreCase : RegexOptions.None);
        automaton = new Regex(new Re2Syntax(pattern, withSurrogates: true).ToDotNet(), options | RegexOptions.NonBacktracking);
        var basic = new Re2Syntax(pattern, withSurrogates: false);
        string translated = basic.ToDotNet();
        backtracking = [.. Enumerable.Range(0, Environment.ProcessorCount)
            .Select(_ => new Lazy<Regex>(() => new Regex(translated, options | RegexOptions.Compiled)))];

        // Backtracking takes at most about 2^choices × length^loops steps. The search for a start is one more loop.
        bool isAnchored = pattern.StartsWith('^') && !pattern.Contains('|', StringComparison.Ordinal);
        int loops = Math.Max(1, basic.Loops + (isAnchored ? 0 : 1));
        maxBacktrackedLength = basic.RepeatsGroup ? 0 : (int)Math.Pow(2, (double)(MaxBacktrackingBits - basic.Choices) / loops);
    }

    /// <summary>Both engines give the same matches, so the choice does not show.</summary>
    public Regex For(string text) =>
        text.Length < maxBacktrackedLength && (uses >= UsesBeforeCompiling || ++uses == UsesBeforeCompiling)
        && !text.AsSpan().ContainsAnyInRange('\uD800', '\uDFFF')
            ? backtracking[Thread.GetCurrentProcessorId() % backtracking.Length].Value
            : automaton;
}
