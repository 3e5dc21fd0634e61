using DistributedMining.Web.Requests;

namespace DistributedMining.Web.Routes;

/// <summary>One operation. The server and the OpenAPI document are both made from these, so they can't disagree.</summary>
/// <param name="Method">Such as <c>GET</c>.</param>
/// <param name="Template">Its path below the API's root.</param>
/// <param name="Id">Its name in generated clients.</param>
/// <param name="Summary">What it does.</param>
/// <param name="Handle">Answers it.</param>
internal sealed record Route(string Method, string Template, string Id, string Summary, Func<ApiCall, Task> Handle)
{
    public string Path => Api.Root + Template;

    /// <summary>The types whose fields are its URL's parameters.</summary>
    public Type[] Query { get; init; } = [];

    /// <summary>The type of its JSON body, or <see cref="Stream"/> for a file.</summary>
    public Type? Body { get; init; }

    /// <summary>The job that it submits or runs.</summary>
    public JobKind? Kind { get; init; }

    public int Status { get; init; } = 200;

    /// <summary>The types that its <c>result</c> may have.</summary>
    public Type[] Result { get; init; } = [];

    /// <summary>Whether its answer has <c>run</c>.</summary>
    public bool Runs { get; init; }

    /// <summary>The media types that it gives besides, or in place of, the usual answer.</summary>
    public IEnumerable<string> Files { get; init; } = [];

    /// <summary>Whether its answer may have <c>charts</c>.</summary>
    public bool Draws { get; init; }

    /// <summary>Whether the read-only token may call it. Its handler must then refuse options that keep anything.</summary>
    public bool OnlyReads { get; init; } = Method == "GET";
}
