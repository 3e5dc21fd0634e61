using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Text;

namespace DistributedMining;

/// <summary>What a text is split into.</summary>
[Stored("Tokenization")]
public enum Tokenization
{
    /// <summary>Words and emoji, whatever their case and the punctuation between them.</summary>
    Words = 0,

    /// <summary>Names and numbers in their own case, and each symbol.</summary>
    Code = 1,
}

/// <summary>What the jobs that clean a corpus take: which texts they read, and how.</summary>
/// <typeparam name="TResult">What the job gives.</typeparam>
public abstract record TextOptions<TResult> : JobOptions<TResult>
    where TResult : JobResult
{
    private protected TextOptions()
    {
    }

    /// <summary>The column of texts, or several between commas. The default is <c>text</c>, or else the only text column.</summary>
    [Stored("Text")]
    [NamesColumns]
    public string? Text { get; init; }

    /// <summary>The column by which documents are reported. The default is <c>id</c>, or else the row's number.</summary>
    [Stored("Id")]
    [NamesColumns]
    public string? Id { get; init; }

    /// <summary>Whether to remove tags, comments, scripts and style sheets, and decode entities, before texts are compared.</summary>
    [Stored("StripHtml", Default = false)]
    public bool StripHtml { get; init; }

    /// <summary>Compares words, or code with its case and symbols. The default is words.</summary>
    [Stored("Tokens", Default = Tokenization.Words)]
    public Tokenization Tokens { get; init; }

    [Stored("Limits")]
    internal TaskLimits Limits { get; init; } = new();

    internal TokenRules PassageRules => Tokens == Tokenization.Code ? TokenRules.Code : TokenRules.ForPassages;

    /// <summary>Whether nothing that was asked for shows an awareness of markup in the texts.</summary>
    internal bool ReadsMarkupAsWords => !StripHtml && Tokens == Tokenization.Words;

    internal override void Validate() => Require(Enum.IsDefined(Tokens), $"`Tokens` is words or code, but it is {Tokens}.");

    private protected static void Require(bool holds, FormattableString otherwise)
    {
        if (!holds)
        {
            throw MiningException.Usage(FormattableString.Invariant(otherwise));
        }
    }
}
