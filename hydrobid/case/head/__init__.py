"""The nonlinear equations of head, made linear around a plan, as series for the model."""
